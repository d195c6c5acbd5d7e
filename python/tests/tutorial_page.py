"""Runs the code of docs/tutorial.md, and finds the right answer for its data independently."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

_PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
NUMPY_PART, JAX_PART = _PAGE.split("\n## Move the chain onto the device\n")


def run(part, names):
    """Runs a part's Python blocks in turn, with the variables in `names`. Returns what each block
    printed, beside the output that the page shows for it, which is empty if it shows none."""
    outputs = []
    for code, shown in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", part, re.DOTALL):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        outputs.append((printed.getvalue(), shown))
    return outputs


def maximum_likelihood(X, y):
    """Returns the probit estimate and its standard errors, from SciPy alone."""
    signed = X * np.where(y, 1, -1)[:, None]

    def score_and_hessian(beta):
        t = signed @ beta
        ratio = np.exp(stats.norm.logpdf(t) - special.log_ndtr(t))
        return signed.T @ ratio, -(signed.T * ratio * (ratio + t)) @ signed

    estimate = optimize.root(score_and_hessian, np.zeros(X.shape[1]), jac=True, tol=1e-12).x
    return estimate, np.sqrt(np.linalg.inv(-score_and_hessian(estimate)[1]).diagonal())


def judge_posterior(draws, X, y):
    """Asserts that the chain's `draws` have the means and sds of the normal approximation.

    The 2000 draws are worth over 250 independent ones, so each tolerance is more than six Monte
    Carlo errors beyond the approximation's own error. A false alarm has probability under 1e-6.
    """
    estimate, errors = maximum_likelihood(X, y)
    assert draws.shape == (2000, 3)
    assert (abs(draws.mean(axis=0) - estimate) < 0.45 * errors).all()
    assert (abs(draws.std(axis=0) / errors - 1) < 0.3).all()
