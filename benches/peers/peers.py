"""Our Python package and its peers, behind one interface."""

import itertools
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import truncnorm_gpu
from numpy.typing import NDArray

CORES = os.cpu_count() or 1
# The elements in a workload, and the fewest that repay a thread for each core.
LENGTH = 4_000_000
SHARED = 100_000
PAUSE_SECONDS = 0.02

# (mean, sd, lower, upper), each a float or an array.
Law = tuple[Any, Any, Any, Any]
# Takes a seed. Returns the draws, and the seconds that they took.
Run = Callable[[int], tuple[NDArray[Any], float]]


@dataclass(frozen=True)
class Peer:
    name: str
    dtype: type
    # Takes a law and a length. Conversion and compilation happen here, and are not timed.
    prepare: Callable[[Law, int, type], Run]
    takes_arrays: bool = True


def timed(draw: Callable[[int], Any]) -> Run:
    def run(seed: int) -> tuple[NDArray[Any], float]:
        start = time.perf_counter()
        draws = draw(seed)
        seconds = time.perf_counter() - start
        return np.asarray(draws), seconds

    return run


def median_seconds(runs: list[Run], rounds: int) -> list[float]:
    """Return each run's median time. The first round warms up, and is left out.

    A run can slow the one after it: JAX's threads stay busy for several milliseconds after its
    result is ready. So each round has an order of its own, and each run follows a pause."""
    seconds: list[list[float]] = [[] for _ in runs]
    for seed in range(rounds + 1):
        for k in np.random.default_rng(seed).permutation(len(runs)):
            time.sleep(PAUSE_SECONDS)
            seconds[k].append(runs[k](seed)[1])
    return [statistics.median(times[1:]) for times in seconds]


def _cast(law: Law, dtype: type) -> Law:
    mean, sd, lower, upper = (p if np.isscalar(p) else p.astype(dtype) for p in law)
    return mean, sd, lower, upper


def ours(law: Law, n: int, dtype: type) -> Run:
    law = _cast(law, dtype)
    return timed(lambda seed: truncnorm_gpu.sample(*law, n, seed=seed, dtype=dtype, backend="cpu"))


def jax(law: Law, n: int, dtype: type) -> Run:
    import jax

    jax.config.update("jax_enable_x64", True)

    def draw(seed: Any, mean: Any, sd: Any, lower: Any, upper: Any) -> Any:
        a, b = (lower - mean) / sd, (upper - mean) / sd
        return mean + sd * jax.random.truncated_normal(jax.random.key(seed), a, b, (n,), dtype)

    compiled, resident = jax.jit(draw), [jax.numpy.asarray(p, dtype) for p in law]
    return timed(lambda seed: compiled(seed, *resident).block_until_ready())


def tensorflow(law: Law, n: int, dtype: type) -> Run:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    import tensorflow as tf

    resident = [tf.constant(p, dtype) for p in _cast(law, dtype)]
    draw = tf.random.stateless_parameterized_truncated_normal
    return timed(lambda seed: draw([n], [seed, 1], *resident))


def in_parts(n: int) -> list[slice]:
    """Cuts `n` elements into a part for each core."""
    ends = np.linspace(0, n, CORES + 1, dtype=int)
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


def on_threads(work: Callable[..., Any], n: int, *arguments: Any) -> Any:
    """Joins the results of `work(part, *arguments)` for each of `in_parts`, on a thread each. An
    argument that is an array is cut to the part."""

    def on_part(part: slice) -> Any:
        return work(part, *(it[part] if np.ndim(it) else it for it in arguments))

    if n < SHARED:
        return on_part(slice(0, n))
    with ThreadPoolExecutor(CORES) as pool:
        return np.concatenate(list(pool.map(on_part, in_parts(n))))


def scipy(law: Law, n: int, dtype: type) -> Run:
    from scipy.stats import truncnorm

    mean, sd, lower, upper = law
    standard = (lower - mean) / sd, (upper - mean) / sd, mean, sd
    rngs = {part.start: np.random.default_rng([1, part.start]) for part in in_parts(n)}

    def draw(part: slice, *given: Any) -> Any:
        return truncnorm.rvs(*given, size=part.stop - part.start, random_state=rngs[part.start])

    return timed(lambda _: on_threads(draw, n, *standard))


def unuran(law: Law, n: int, dtype: type) -> Run:
    """SciPy's interpolated inverse CDF, for one distribution. Its set-up is not timed. It holds the
    GIL, so threads only slow it."""
    from scipy.stats.sampling import NumericalInversePolynomial

    mean, sd, lower, upper = law
    mode = min(max(mean, lower), upper)

    def logpdf(x: float) -> Any:
        return (mode - x) / sd * ((x - mean) + (mode - mean)) / sd / 2

    sampler = NumericalInversePolynomial(
        SimpleNamespace(logpdf=logpdf),
        mode=mode,
        domain=(lower, upper),
        random_state=np.random.default_rng(1),
    )
    return timed(lambda _: sampler.rvs(n))


# R has no threads, so each core gets a forked process. Joining their results is not timed.
_R = """
library(truncnorm); library(parallel)
args <- commandArgs(TRUE); n <- as.numeric(args[2]); cores <- as.integer(args[4])
p <- lapply(0:3, function(k) readBin(file.path(args[1], k), "double", n))
invisible(rtruncnorm(10))
draw <- function(part) {
    set.seed(as.integer(args[3]) + part[1] - 1)
    q <- lapply(p, function(it) if (length(it) > 1) it[part] else it)
    start <- Sys.time()
    x <- rtruncnorm(length(part), a = q[[3]], b = q[[4]], mean = q[[1]], sd = q[[2]])
    list(x = x, seconds = as.numeric(Sys.time() - start, units = "secs"))
}
ends <- floor(seq(0, n, length.out = cores + 1))
parts <- mclapply(1:cores, function(k) draw((ends[k] + 1):ends[k + 1]), mc.cores = cores)
cat(max(sapply(parts, function(it) it$seconds)))
writeBin(unlist(lapply(parts, function(it) it$x)), file.path(args[1], "draws"))
"""


def r(law: Law, n: int, dtype: type) -> Run:
    def run(seed: int) -> tuple[NDArray[Any], float]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for k, parameter in enumerate(law):
                np.asarray(parameter, float).tofile(folder / str(k))
            (folder / "draw.R").write_text(_R)
            # A hard case has only one process, so that the time limit can end it.
            cores = CORES if n == LENGTH else 1
            command = ["Rscript", str(folder / "draw.R"), name, *map(str, (n, seed, cores))]
            # Less than the time limit on a hard case, so that an R that hangs is not left running.
            seconds = subprocess.run(command, capture_output=True, check=True, timeout=15).stdout
            return np.fromfile(folder / "draws"), float(seconds)

    return run


PEERS = [
    Peer("truncnorm_gpu", np.float32, ours),
    Peer("JAX", np.float32, jax),
    Peer("TensorFlow", np.float32, tensorflow),
    Peer("truncnorm_gpu", np.float64, ours),
    Peer("JAX", np.float64, jax),
    Peer("TensorFlow", np.float64, tensorflow),
    Peer("R truncnorm", np.float64, r),
    Peer("SciPy truncnorm", np.float64, scipy),
    Peer("SciPy UNU.RAN", np.float64, unuran, takes_arrays=False),
]


def workloads(n: int) -> dict[str, Law]:
    """The same five laws as `truncnorm bench` uses."""
    rng, inf = np.random.default_rng(0), math.inf
    probit = rng.normal(0, 1.5, n)
    is_one = probit + rng.normal(size=n) > 0
    start = rng.normal(0, 2, n)
    return {
        "fixed": (0.0, 1.0, -2.0, 2.0),
        "positive": (rng.normal(0, 2, n), 1.0, 0.0, inf),
        "probit": (probit, 1.0, np.where(is_one, 0, -inf), np.where(is_one, inf, 0)),
        "interval": (0.0, 1.0, start, start + 0.001 + rng.exponential(2, n)),
        "tail": (0.0, 1.0, rng.uniform(4, 40, n), inf),
    }
