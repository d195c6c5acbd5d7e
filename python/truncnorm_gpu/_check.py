"""Testing the draws on this machine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from . import _arguments, _native
from ._arguments import FLOAT32, Backend, Seed


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckResult:
    """What `check` found. It prints as a table with a row for each check."""

    passed: bool
    """Whether every check passed. Right draws fail with probability 1e-6 at most."""
    _table: str

    def __repr__(self) -> str:
        return self._table

    def __bool__(self) -> bool:
        return self.passed


def check(
    backend: Backend = "auto", *, n: int = 500_000, dtype: DTypeLike = np.float32, seed: Seed = 1
) -> CheckResult:
    """Test that the draws of `backend` are right, as the command ``truncnorm check`` does.

    ``"auto"`` is a hardware GPU if there is one, else the CPU. `n` is the number of draws per case.

    >>> check("cpu", n=1000).passed
    True
    """
    is_f32 = _arguments.result_dtype([], dtype) == FLOAT32
    length = _arguments.unsigned("n", n, 32)
    passed, table = _native.check(backend, is_f32, length, _arguments.seed_of(seed))
    return CheckResult(passed=passed, _table=table)
