"""Measures the memory that a call takes beyond its inputs and its output, on Linux."""

import multiprocessing
from pathlib import Path
from typing import Literal

import numpy as np
import truncnorm_gpu

Backend = Literal["cpu", "gpu"]


def _peak_megabytes() -> float:
    fields = Path("/proc/self/status").read_text().split()
    return int(fields[fields.index("VmHWM:") + 1]) * 1024 / 1e6


def _growth(backend: Backend, n: int) -> float:
    mean = np.random.default_rng(0).standard_normal(n, np.float32)
    sd, lower, upper, out = (np.full(n, value, np.float32) for value in (1, 0, 3, 0))
    # A first call loads the driver and compiles the kernel, which is no cost of the batch.
    truncnorm_gpu.sample(mean[:2], sd[:2], lower[:2], upper[:2], backend=backend)
    before = _peak_megabytes()
    truncnorm_gpu.sample(mean, sd, lower, upper, backend=backend, out=out)
    return _peak_megabytes() - before


def extra_megabytes(backend: Backend, n: int) -> float:
    """How far `n` draws with four arrays raise the peak resident size of a new process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_growth, (backend, n))
