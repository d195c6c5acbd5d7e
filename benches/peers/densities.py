"""Times the distribution functions beside SciPy's and JAX's, in float64."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import truncnorm_gpu
from peers import Law, Run, median_seconds, on_threads, timed, workloads

LENGTH = 500_000
# Each peer's call for a function's name, or None if it has no such function.
Calls = Callable[[str, Any], Callable[[], Any] | None]


def ours(law: Law) -> Calls:
    """Our calls. Making the distribution, which checks its parameters, is timed too."""
    return lambda name, at: lambda: getattr(truncnorm_gpu.TruncatedNormal(*law), name)(*at)


def scipy(law: Law) -> Calls:
    from scipy.stats import truncnorm

    mean, sd, lower, upper = law
    standard = (lower - mean) / sd, (upper - mean) / sd, mean, sd

    def call(name: str, at: Any) -> Callable[[], Any] | None:
        function = getattr(truncnorm, name)
        work = partial(on_threads, lambda _, *given: function(*given), LENGTH, *at, *standard)
        # Its moments loop in Python, and would take minutes.
        return work if at else None

    return call


def jax(law: Law) -> Calls:
    import jax

    jax.config.update("jax_enable_x64", True)
    mean, sd, lower, upper = law

    def call(name: str, at: Any) -> Callable[[], Any] | None:
        if not hasattr(jax.scipy.stats.truncnorm, name):
            return None
        compiled = jax.jit(getattr(jax.scipy.stats.truncnorm, name))
        standard = (lower - mean) / sd, (upper - mean) / sd, mean, sd
        resident = [jax.numpy.asarray(values) for values in (*at, *standard)]
        return lambda: compiled(*resident).block_until_ready()

    return call


def _run(call: Callable[[], Any]) -> Run:
    return timed(lambda _: call())


def print_table(rounds: int) -> None:
    print("\n| Million values a second | truncnorm_gpu | SciPy | JAX | over SciPy | over JAX |")
    print("|---" + "|--:" * 5 + "|")
    for workload in ("positive", "fixed"):
        law = workloads(LENGTH)[workload]
        x, p = truncnorm_gpu.sample(*law, LENGTH, seed=1), np.random.default_rng(1).random(LENGTH)
        arguments = {"logpdf": [x], "cdf": [x], "ppf": [p]}
        if workload == "positive":
            arguments |= {"mean": [], "var": []}
        for name, at in arguments.items():
            calls = [peer(law)(name, at) for peer in (ours, scipy, jax)]
            seconds = iter(median_seconds([_run(call) for call in calls if call], 3 * rounds))
            we, *others = (LENGTH / next(seconds) / 1e6 if call else 0 for call in calls)
            rates = [f"{rate:.1f}" if rate else "" for rate in others]
            ratios = [f"**{we / rate:.1f}**" if rate else "" for rate in others]
            print(f"| `{name}`, {workload} | {we:.0f} | {' | '.join(rates + ratios)} |")
