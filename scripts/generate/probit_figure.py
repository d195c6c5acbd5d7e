"""Remakes docs/figures/probit.png from the tutorial's code. It needs the package and matplotlib."""

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).parents[2] / "docs"
TITLES = ["intercept", "first covariate", "second covariate"]
BLUE, ORANGE = "#1f5fa8", "#c8551b"


def run_tutorial() -> dict[str, Any]:
    """Runs the NumPy part of the tutorial, and returns its variables."""
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    numpy_part, _ = page.split("\n## Move the chain onto the device\n")
    names: dict[str, Any] = {}
    for code in re.findall(r"```python\n(.*?)```", numpy_part, re.DOTALL):
        exec(code, names)
    return names


def main() -> None:
    fit = run_tutorial()
    figure, panels = plt.subplots(2, 3, figsize=(9, 5), layout="constrained")
    for k, (trace, histogram) in enumerate(panels.T):
        truth, estimate, error = fit["truth"][k], fit["mle"][k], fit["standard_errors"][k]
        trace.plot(fit["chain"][: fit["burn_in"], k], color=BLUE, linewidth=1)
        trace.axhline(truth, color="0.2", linestyle="--", linewidth=1)
        trace.set(title=TITLES[k], xlabel="sweep")

        draws, t = fit["posterior"][:, k], np.linspace(-4, 4, 200)
        density = np.exp(-(t**2) / 2) / (error * np.sqrt(2 * np.pi))
        histogram.hist(draws, 30, density=True, color=BLUE, alpha=0.45, label="posterior draws")
        histogram.plot(estimate + error * t, density, color=ORANGE, label="maximum likelihood")
        histogram.axvline(truth, color="0.2", linestyle="--", linewidth=1, label="true value")
        histogram.set(xlabel="coefficient")
        histogram.locator_params(axis="x", nbins=5)
    panels[0, 0].set(ylabel="coefficient")
    panels[1, 0].set(ylabel="density")
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(DOCS / "figures/probit.png", dpi=100)


if __name__ == "__main__":
    main()
