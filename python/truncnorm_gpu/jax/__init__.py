"""Exact draws and densities that JAX can compile and differentiate. It needs the ``jax`` extra.

Bounds are on the data's scale. Parameters that describe no law give NaN in their element. Each
function has first derivatives by all its arguments, and raises if it is asked for a second.
"""

import math
from collections.abc import Sequence
from typing import Any

from .. import _hosts

with _hosts.extra("jax"):
    import jax

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike, DTypeLike

from ._call import call, evaluate, working_dtype

__all__ = ["cdf", "logmass", "logpdf", "ppf", "sample"]


def sample(
    key: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    shape: Sequence[int] | int | None = None,
    dtype: DTypeLike | None = None,
) -> jax.Array:
    """Draws from N(mean, sd²) on ``[lower, upper]``, with reparameterised gradients.

    `shape` is by default that of the parameters, which must broadcast to it. `dtype` is float32 or
    float64, and by default follows the parameters. ``jax.random.key(n)`` gives the draws of
    ``truncnorm_gpu.sample(seed=n)``.
    """
    law = [mean, sd, lower, upper]
    chosen = working_dtype(law) if dtype is None else jax.dtypes.canonicalize_dtype(dtype)
    if chosen not in (np.float32, np.float64):
        raise TypeError(f"dtype must be float32 or float64, not {chosen}")
    least = jnp.broadcast_shapes(*map(np.shape, law))
    whole = least if shape is None else tuple(np.atleast_1d(shape).tolist())
    if len(least) > len(whole) or jnp.broadcast_shapes(least, whole) != whole:
        raise ValueError(f"parameters of shape {least} do not broadcast to shape {whole}")
    if chosen == np.float32:
        law[2:] = _rounded_inward(lower, upper)
    return call("sample", whole, _words(key), *(jnp.asarray(it, chosen) for it in [0, *law]))


def logpdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """The log density. Outside the bounds it is -inf, with a gradient of 0."""
    return evaluate("logpdf", x, mean, sd, lower, upper)


def logmass(
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """The log probability of the bounds under the untruncated normal."""
    return evaluate("logmass", 0, mean, sd, lower, upper)


def cdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """The probability of `x` or less."""
    return evaluate("cdf", x, mean, sd, lower, upper)


def ppf(
    q: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """The inverse of `cdf`."""
    return evaluate("ppf", q, mean, sd, lower, upper)


def _words(key: Any) -> jax.Array:
    """The two words of a key of either kind."""
    key = jnp.asarray(key)
    if not jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        key = jax.random.wrap_key_data(key)
    if key.shape:
        raise ValueError(f"sample takes one key, not an array of shape {key.shape}: use jax.vmap")
    words = jax.random.key_data(key).ravel()
    if len(words) == 2:
        return words
    short = jax.random.wrap_key_data(words[:2], impl="threefry2x32")
    for word in words[2:]:
        short = jax.random.fold_in(short, word)
    return jax.random.key_data(short)


def _rounded_inward(lower: Any, upper: Any) -> list[Any]:
    """The bounds in float32, and inside those given if any float32 lies between them."""
    steps = [_step_inward(lower, math.inf), _step_inward(upper, -math.inf)]
    if not any(isinstance(step, jax.Array) or np.any(step) for step in steps):
        return [lower, upper]
    nearest = [jnp.asarray(bound, np.float32) for bound in (lower, upper)]
    inner = [bound + step for bound, step in zip(nearest, steps, strict=True)]
    return [jnp.where(inner[0] <= inner[1], inner[k], nearest[k]) for k in range(2)]


def _step_inward(bound: Any, inward: float) -> Any:
    """What takes the nearest float32 to the side of `bound` that is toward `inward`."""
    is_jax = isinstance(bound, jax.Array)
    xp: Any = jnp if is_jax else np
    given = xp.asarray(jax.lax.stop_gradient(bound) if is_jax else bound)
    if given.dtype != np.float64:
        return 0
    with np.errstate(over="ignore", invalid="ignore"):
        nearest = given.astype(np.float32)
        step = xp.nextafter(nearest, np.float32(inward)) - nearest
    # XLA may drop a conversion there and back.
    rounded = jax.lax.reduce_precision(given, 8, 23) if is_jax else nearest.astype(np.float64)
    is_outside = rounded < given if inward > 0 else rounded > given
    return xp.where(is_outside & xp.isfinite(step), step, np.float32(0))
