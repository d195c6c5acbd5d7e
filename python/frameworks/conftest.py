"""Tests of the modules for JAX, NumPyro and PyTorch. scripts/test-frameworks runs them."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from truncnorm_gpu import _native

os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["XLA_FLAGS"] = "--xla_force_host_platform_device_count=2"


class HardCases:
    def __init__(self):
        self.names, rows, self.quantiles = zip(*_native.hard_cases(), strict=True)
        self.columns = np.transpose(rows)

    def judge(self, draws):
        """`draws` has a column for each case. A false alarm has probability under 1e-6 in all."""
        _, _, lower, upper = self.columns
        assert (np.isfinite(draws) & (lower <= draws) & (draws <= upper)).all()
        for name, column, quantiles in zip(self.names, draws.T, self.quantiles, strict=True):
            for p, x in quantiles:
                # The quantile may move by two ulps.
                slack = 2 * float(abs(np.spacing(draws.dtype.type(x))))
                wide, law = column.astype(float), stats.binom(len(column), p)
                assert law.cdf((wide <= x + slack).sum()) > 1e-9, (name, p)
                assert law.sf((wide < x - slack).sum() - 1) > 1e-9, (name, p)


@pytest.fixture(scope="session")
def hard():
    return HardCases()


@pytest.fixture
def run_guide():
    """Runs the program under a heading of the manual, and returns its variables."""

    def run(heading):
        guide = (Path(__file__).parents[2] / "docs/frameworks.md").read_text()
        program, names = re.search(f"## {heading}\n.*?```python\n(.*?)```", guide, re.DOTALL)[1], {}
        exec(program, names)
        return names

    return run
