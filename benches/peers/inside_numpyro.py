"""Times our NumPyro class beside NumPyro's own, in float32, on models of positive values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from peers import Run, median_seconds, timed

STEPS = 20_000
FEW, MANY = 8, 100_000
_NORMALS = np.random.default_rng(0).normal(size=(2, MANY)).astype(np.float32)
VALUES, COVARIATE = np.abs(_NORMALS[0]), _NORMALS[1]


def _ascent(
    distribution: Any, count: int = FEW, with_value: bool = True, is_regression: bool = False
) -> tuple[Run, int]:
    """Gradient ascent on the mean, or its coefficient, and the log sd of `count` values, in a
    `fori_loop`. Returns that run, and its number of steps."""
    import jax

    steps, rate = max(STEPS * FEW // count, 10), 8e-3 / count

    def likelihood(p: Any) -> Any:
        mean = p[0] * COVARIATE[:count] if is_regression else p[0]
        return distribution(mean, jax.numpy.exp(p[1]), low=0.0).log_prob(VALUES[:count]).sum()

    def step(_: Any, state: Any) -> Any:
        value, gradient = jax.value_and_grad(likelihood)(state[0])
        return state[0] + rate * gradient, state[1] + value if with_value else state[1]

    loop = jax.jit(lambda p: jax.lax.fori_loop(0, steps, step, (p, p[0])))
    return timed(lambda _: jax.block_until_ready(loop(np.full(2, 0.1, np.float32)))[0]), steps


def _nuts(distribution: Any) -> tuple[Run, int]:
    """A chain of NUTS with a fixed step size, and its number of leapfrog steps."""
    import jax
    from numpyro import distributions, sample
    from numpyro.infer.hmc import hmc
    from numpyro.infer.util import initialize_model

    def model() -> None:
        mean, sd = sample("mean", distributions.Normal()), sample("sd", distributions.LogNormal())
        sample("x", distribution(mean, sd, low=0.0), obs=VALUES[:FEW])

    key = jax.random.key(0)
    found = initialize_model(key, model)
    initialise, move = hmc(found.potential_fn)
    fixed = {"step_size": 0.1, "adapt_step_size": False, "adapt_mass_matrix": False}
    start = initialise(found.param_info, 0, rng_key=key, **fixed)

    def step(state: Any, _: None) -> Any:
        moved = move(state)
        return moved, moved.num_steps

    chain = jax.jit(lambda state: jax.lax.scan(step, state, length=STEPS // 10)[1].sum())
    return timed(lambda _: chain(start).block_until_ready()), int(chain(start))


def print_table(rounds: int) -> None:
    """Prints a Markdown table of the median times of one step."""
    import jax
    import numpyro.distributions
    import truncnorm_gpu.numpyro

    jax.config.update("jax_enable_x64", False)
    works: dict[str, Callable[[Any], tuple[Run, int]]] = {
        "a leapfrog step of NUTS": _nuts,
        "the gradient of `log_prob`, in a `fori_loop`": partial(_ascent, with_value=False),
        "the same with its value": _ascent,
        "value and gradient, 100,000 observations": partial(_ascent, count=MANY),
        "value and gradient, a regression on 1000": partial(
            _ascent, count=1000, is_regression=True
        ),
        "value and gradient, a regression on 100,000": partial(
            _ascent, count=MANY, is_regression=True
        ),
    }
    classes = truncnorm_gpu.numpyro.TruncatedNormal, numpyro.distributions.TruncatedNormal
    print("\n| Microseconds | truncnorm_gpu.numpyro | NumPyro | Ratio |\n|---|--:|--:|--:|")
    for name, work in works.items():
        runs, steps = zip(*map(work, classes), strict=True)
        we, they = np.divide(median_seconds(list(runs), 3 * rounds), steps) * 1e6
        print(f"| {name} | {we:.2f} | {they:.2f} | **{they / we:.2f}** |")
