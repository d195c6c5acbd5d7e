"""Testing the draws on this machine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import _arguments, _device_check, _native
from ._arguments import FLOAT32, Backend, Seed


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckResult:
    """The result of `check`. It is true if every check passed, and prints as a table."""

    passed: bool
    """Whether every check passed. Correct draws fail with probability 1e-6 at most."""
    _table: str

    def __repr__(self) -> str:
        return self._table

    def __bool__(self) -> bool:
        return self.passed


def check(
    backend: Backend = "auto",
    *,
    n: int = 500_000,
    dtype: DTypeLike = np.float32,
    seed: Seed = 1,
    device: Any = None,
) -> CheckResult:
    """Test that the draws of `backend` are correct, as the command ``truncnorm check`` does.

    ``"auto"`` tests a hardware GPU if there is one that supports `dtype`, and otherwise the CPU.
    `n` is the number of draws from each test distribution, from 1000 to 50 million, and `dtype` is
    float32 or float64. `seed` seeds the statistical tests. A failed check raises no error, so look
    at the returned `CheckResult`.

    With a `device`, such as ``jax.devices()[0]`` or ``torch.device("cuda")``, this function instead
    tests the draws, distribution functions and derivatives that the JAX or PyTorch module computes
    on that device. It also times sampling on the device, against sampling on the CPU and copying
    the results. Do not pass both `device` and `backend`.

    >>> check("cpu", n=1000).passed
    True
    """
    chosen, length = _arguments.result_dtype([], dtype), _arguments.unsigned("n", n, 32)
    if device is None:
        passed, table = _native.check(backend, chosen == FLOAT32, length, _arguments.seed_of(seed))
    elif backend != "auto":
        raise TypeError("give backend or device, not both")
    elif not 1000 <= length <= 50_000_000:
        raise ValueError(f"n must be from 1000 to 50000000, not {length}")
    else:
        passed, table = _device_check.examine(device, chosen, length, _arguments.seed_of(seed))
    return CheckResult(passed=passed, _table=table)
