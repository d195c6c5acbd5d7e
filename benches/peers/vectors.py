"""Times the multivariate draws beside R's tmvtnorm, in float64, with their set-up."""

import subprocess
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from peers import Run, median_seconds, timed
from truncnorm_gpu import MultivariateTruncatedNormal

_R = """
suppressMessages(library(tmvtnorm))
d <- as.numeric(commandArgs(TRUE)[1]); n <- as.numeric(commandArgs(TRUE)[2])
sigma <- matrix(0.5, d, d) + diag(0.5, d)
draw <- function(n) rtmvnorm(n, rep(0, d), sigma, lower = rep(0, d), algorithm = "gibbs")
invisible(draw(10))
start <- Sys.time()
x <- draw(n)
cat(as.numeric(Sys.time() - start, units = "secs"))
"""


def correlated(d: int) -> Any:
    return (1 + np.eye(d)) / 2


def probit_rows(n: int) -> tuple[Any, Any, Any, Any]:
    """d = 8, with means from N(0, 1), and each row's orthant from one untruncated draw."""
    rng = np.random.default_rng(0)
    mean = rng.normal(size=(n, 8))
    is_one = mean + rng.multivariate_normal(np.zeros(8), correlated(8), n) > 0
    return mean, correlated(8), np.where(is_one, 0, -np.inf), np.where(is_one, np.inf, 0)


def tmvtnorm(d: int, sweeps: int) -> Run:
    def run(_: int) -> tuple[Any, float]:
        command = ["Rscript", "-", str(d), str(sweeps)]
        done = subprocess.run(command, input=_R, capture_output=True, text=True, check=True)
        return None, float(done.stdout)

    return run


def _row(name: str, d: int, count: int, draw: Callable[[int], Any], rounds: int) -> None:
    sweeps = 2_000_000 // d
    ours, theirs = median_seconds([timed(draw), tmvtnorm(d, sweeps)], rounds)
    rates = count / ours, sweeps / theirs
    cells = " | ".join(f"{rate / 1e3:.{int(rate < 1e4)}f}" for rate in rates)
    print(f"| {name} | {cells} | **{rates[0] / rates[1]:.2f}** |")


def print_draws(rounds: int) -> None:
    print("\n| Thousands a second | truncnorm_gpu | tmvtnorm's sweeps | Ratio |\n|---|--:|--:|--:|")
    for d in (10, 100):

        def orthant(seed: int, d: int = d) -> Any:
            law = MultivariateTruncatedNormal(np.zeros(d), correlated(d), 0)
            return law.rvs(5_000_000 // d, seed=seed, backend="cpu")

        _row(f"exact draws, orthant, d = {d}", d, 5_000_000 // d, orthant, rounds)
    rows = probit_rows(100_000)

    def exact(seed: int) -> Any:
        return MultivariateTruncatedNormal(*rows).rvs(seed=seed, backend="cpu")

    means, lags = np.random.default_rng(0).normal(size=(1000, 100)), np.arange(100)

    def autoregressive(seed: int) -> Any:
        cov = 0.7 ** np.abs(lags[:, None] - lags)
        return MultivariateTruncatedNormal(means, cov, 0).rvs(seed=seed, backend="cpu")

    def gibbs(seed: int) -> Any:
        return MultivariateTruncatedNormal(*rows).gibbs(sweeps=50, seed=seed, backend="cpu")

    _row("exact probit rows", 8, 100_000, exact, rounds)
    _row("exact autoregressive rows, d = 100", 100, 1000, autoregressive, rounds)
    _row("sweeps of probit rows, 50 each", 8, 50 * 100_000, gibbs, rounds)


def print_backends(rounds: int) -> None:
    print("\n| Thousands a second, in f32 | gpu | cpu |\n|---|--:|--:|")
    rows = probit_rows(20_000)
    works: list[tuple[str, Any, int, int | None]] = [
        ("exact draws, orthant, d = 10", (0, correlated(10), 0), 50_000, None),
        ("exact draws, orthant, d = 100", (0, correlated(100), 0), 2_000, None),
        ("exact probit rows", rows, 20_000, None),
        ("sweeps of probit rows, 50 each", rows, 20_000, 50),
    ]
    for name, given, count, sweeps in works:
        runs = [timed(partial(_in_f32, given, count, sweeps, it)) for it in ("gpu", "cpu")]
        gpu, cpu = (count * (sweeps or 1) / s / 1e3 for s in median_seconds(runs, rounds))
        print(f"| {name} | {gpu:.1f} | {cpu:.0f} |")


def _in_f32(given: Any, count: int, sweeps: int | None, backend: Any, seed: int) -> Any:
    law = MultivariateTruncatedNormal(*given)
    if sweeps is None:
        return law.rvs(count, seed=seed, dtype="f4", backend=backend)
    return law.gibbs(count, sweeps=sweeps, seed=seed, dtype="f4", backend=backend)
