"""The WGSL library on another host: the wgpu package."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from truncnorm_gpu import TruncatedNormal, wgsl


def test_the_guides_gibbs_sampler_finds_the_posterior():
    """Five standard errors: a false alarm has probability 1e-6."""
    guide = (Path(__file__).parents[2] / "docs/embedding.md").read_text()
    (program,) = re.findall(r"```python\n(.*?)```", guide, re.DOTALL)
    mean, sd = map(float, subprocess.check_output([sys.executable, "-c", program]).split())

    grid = np.linspace(-3, 6, 2001)
    weights = np.exp(5 * TruncatedNormal(grid, 1, 2).logmass() - 15 * (grid - 1) ** 2 / 2)
    exact = np.average(grid, weights=weights)
    spread = np.average((grid - exact) ** 2, weights=weights) ** 0.5
    assert abs(mean - exact) < 5 * spread / 64 and abs(sd - spread) < 5 * spread / 90


def test_the_text_needs_no_adapter_and_no_extension():
    program = "import truncnorm_gpu as t; print(t.table().size); print(t.wgsl((2, 7)))"
    size, text = subprocess.check_output(
        ["env", "WGPU_ADAPTER_NAME=none", sys.executable, "-c", program], text=True
    ).split("\n", 1)
    assert int(size) > 5000 and "@group(2) @binding(7)" in text and "@group" not in wgsl()
    assert not re.search(r"\b(enable|u64|f64)\b", re.sub("//.*", "", text))


@pytest.mark.parametrize("table", [1, (1,), (0, 1, 2), (0, -1), (0, 1.5), "ab"])
def test_a_bad_place(table):
    with pytest.raises((TypeError, ValueError), match=r"group|binding"):
        wgsl(table)
