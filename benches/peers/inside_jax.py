"""Times truncnorm_gpu.jax beside JAX's own sampler, under jit, on the `positive` workload."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from peers import median_seconds, timed


def print_table(rounds: int) -> None:
    """Prints a Markdown table of the median times over this many rounds."""
    import jax
    import jax.numpy as jnp
    from truncnorm_gpu._translated import forced_route
    from truncnorm_gpu.jax import _primitive, sample

    def ours(key: Any, mean: Any) -> Any:
        return sample(key, mean, lower=0)

    def theirs(key: Any, mean: Any) -> Any:
        return mean + jax.random.truncated_normal(key, -mean, jnp.inf, dtype=mean.dtype)

    def once(draw: Any) -> Any:
        return draw

    def scanned(draw: Any) -> Any:
        def run(key: Any, mean: Any) -> Any:
            def step(total: Any, key: Any) -> Any:
                return total + draw(key, mean), None

            return jax.lax.scan(step, mean, jax.random.split(key, 2000))[0]

        return run

    def row(name: str, wrap: Callable[[Any], Any], n: int, calls: int, dtype: str) -> None:
        mean = jnp.asarray(np.random.default_rng(0).normal(0, 2, n), dtype)
        keys = jax.random.split(jax.random.key(0), n) if wrap is jax.vmap else jax.random.key(0)
        jax.clear_caches()

        def timer(function: Any) -> Any:
            return timed(lambda _: function(keys, mean).block_until_ready())

        # A call of under a millisecond is easily disturbed, so it gets more rounds.
        count = rounds * (11 if wrap is jax.vmap else 1)
        we, they = median_seconds([timer(jax.jit(wrap(it))) for it in (ours, theirs)], count)
        times = f"{we / calls * 1e6:.1f} | {they / calls * 1e6:.1f}"
        print(f"| {name}, {dtype} | {times} | **{they / we:.2f}** |")

    jax.config.update("jax_enable_x64", True)
    print("\n| Microseconds | truncnorm_gpu.jax | jax.random | Ratio |\n|---|--:|--:|--:|")
    for route, label in ("host", ""), ("device", "device route: "):
        with forced_route(route):
            for dtype in "float32", "float64":
                row(f"{label}4 million draws", once, 4_000_000, 1, dtype)
                row(f"{label}a step of 900 in a `scan`", scanned, 900, 2000, dtype)
            row(f"{label}`vmap` over 10,000 keys, one draw each", jax.vmap, 10_000, 1, "float32")
    _primitive.IS_REGISTERED = False
    with forced_route("host"):
        row("a step of 900 by callback", scanned, 900, 2000, "float32")
    _primitive.IS_REGISTERED = True
    with forced_route("device"):
        _print_compile_times()


def _print_compile_times() -> None:
    import jax
    from truncnorm_gpu.jax import logpdf, sample

    works: dict[str, Callable[[Any], Any]] = {
        "a draw": lambda x: sample(jax.random.key(0), x, x, x, x),
        "`logpdf`": lambda x: logpdf(x, x, x, x, x),
        "its gradient": jax.grad(lambda x: logpdf(x, x, x, x, x).sum()),
    }
    print("\n| Seconds to trace and compile | float32 | float64 |\n|---|--:|--:|")
    for name, work in works.items():
        seconds = []
        for dtype in "float32", "float64":
            jax.clear_caches()
            start = time.perf_counter()
            jax.jit(work).lower(np.ones(100_000, dtype)).compile()
            seconds.append(f"{time.perf_counter() - start:.1f}")
        print(f"| {name} | {' | '.join(seconds)} |")
