"""Truncated normal draws and distribution functions that JAX can compile, shard and differentiate.

This module needs the ``jax`` extra. Bounds are on the data's scale. An element with invalid
parameters gives NaN. Each univariate function has first derivatives with respect to all its real
arguments, and all but `sample`, `ppf` and `isf` have second derivatives too. Higher derivatives
raise NotImplementedError.

Univariate work is done on the device that holds the arrays: by the native library on the CPU, and
by plain XLA operations elsewhere. To override that choice, set the environment variable
TRUNCNORM_ROUTE before a call is traced: "device" uses XLA operations on the CPU too, and "host"
always uses the native library. The multivariate functions always run on the CPU.
"""

import math
from collections.abc import Sequence

from .. import _frameworks

with _frameworks.extra("jax"):
    import jax

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike, DTypeLike

from . import _keys, _rounding
from ._call import call, evaluate, working_dtype
from ._multivariate import censored_logpdf, multivariate_logmass, multivariate_sample

__all__ = [
    "cdf",
    "censored_logpdf",
    "isf",
    "logcdf",
    "logmass",
    "logpdf",
    "logsf",
    "multivariate_logmass",
    "multivariate_sample",
    "pdf",
    "ppf",
    "sample",
    "sf",
]


def sample(
    key: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    shape: Sequence[int] | int | None = None,
    dtype: DTypeLike | None = None,
) -> jax.Array:
    """Draws from N(mean, sd²) truncated to ``[lower, upper]``, with reparameterised gradients.

    `key` is one JAX random key. `shape` is by default that of the parameters, which must broadcast
    to it. `dtype` is float16, bfloat16, float32 or float64. By default it is the dtype that the
    parameters promote to, but at least float32. The draws do not depend on how the parameters are
    sharded.

    An element with invalid parameters gives NaN. An array of keys raises ValueError, so use
    `jax.vmap` for those. Parameters that do not broadcast to `shape` also raise ValueError, and an
    unsupported dtype raises TypeError.
    """
    parameters = [mean, sd, lower, upper]
    # JAX's own constructor warns if float64 is asked for while it is disabled.
    chosen = working_dtype(parameters) if dtype is None else jnp.zeros((), dtype).dtype
    if chosen not in (np.float16, jnp.bfloat16, np.float32, np.float64):
        raise TypeError(f"dtype must be float16, bfloat16, float32 or float64, not {chosen}")
    least = jnp.broadcast_shapes(*map(np.shape, parameters))
    whole = least if shape is None else tuple(np.atleast_1d(shape).tolist())
    if len(least) > len(whole) or jnp.broadcast_shapes(least, whole) != whole:
        raise ValueError(f"parameters of shape {least} do not broadcast to shape {whole}")
    working = np.float64 if chosen == np.float64 else np.float32
    if working == np.float32:
        parameters[2:] = _rounding.bounds_in_float32(lower, upper)
    operands = [jnp.asarray(it, working) for it in [0, *parameters]]
    draws = call("sample", whole, _keys.one_key(key), *operands)
    return draws if chosen == working else _rounding.draws_in_half(chosen, draws, *operands[3:])


def pdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns the density at `x` of N(mean, sd²) truncated to ``[lower, upper]``.

    Outside the bounds it is 0. The arguments broadcast, and must be real. An element with invalid
    parameters gives NaN.
    """
    return evaluate("pdf", x, mean, sd, lower, upper)


def logpdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns the log density at `x` of N(mean, sd²) truncated to ``[lower, upper]``.

    Outside the bounds it is -inf, with a gradient of 0. The arguments broadcast, and must be real.
    An element with invalid parameters gives NaN.
    """
    return evaluate("logpdf", x, mean, sd, lower, upper)


def cdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns P(X ≤ x) for X from N(mean, sd²) truncated to ``[lower, upper]``.

    The arguments broadcast, and must be real. An element with invalid parameters gives NaN.
    """
    return evaluate("cdf", x, mean, sd, lower, upper)


def logcdf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns log P(X ≤ x) for X from N(mean, sd²) truncated to ``[lower, upper]``.

    It stays finite where `cdf` underflows. At and below the lower bound it is -inf, with a gradient
    of 0. The arguments broadcast, and must be real. An element with invalid parameters gives NaN.
    """
    return evaluate("logcdf", x, mean, sd, lower, upper)


def sf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns P(X > x) for X from N(mean, sd²) truncated to ``[lower, upper]``.

    Unlike ``1 - cdf(x)``, it is accurate far into the upper tail. The arguments broadcast, and must
    be real. An element with invalid parameters gives NaN.
    """
    return evaluate("sf", x, mean, sd, lower, upper)


def logsf(
    x: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns log P(X > x) for X from N(mean, sd²) truncated to ``[lower, upper]``.

    It stays finite where `sf` underflows. At and above the upper bound it is -inf, with a gradient
    of 0. The arguments broadcast, and must be real. An element with invalid parameters gives NaN.
    """
    return evaluate("logsf", x, mean, sd, lower, upper)


def ppf(
    q: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns the x with P(X ≤ x) = q, for X from N(mean, sd²) truncated to ``[lower, upper]``.

    A `q` of 0 or 1 gives a bound, and one outside [0, 1] gives NaN. The arguments broadcast, and
    must be real. An element with invalid parameters gives NaN.
    """
    return evaluate("ppf", q, mean, sd, lower, upper)


def isf(
    q: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns the x with P(X > x) = q, for X from N(mean, sd²) truncated to ``[lower, upper]``.

    Unlike ``ppf(1 - q)``, it is accurate for a tiny `q`. A `q` outside [0, 1] gives NaN. The
    arguments broadcast, and must be real. An element with invalid parameters gives NaN.
    """
    return evaluate("isf", q, mean, sd, lower, upper)


def logmass(
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> jax.Array:
    """Returns the log probability of ``[lower, upper]`` under the untruncated N(mean, sd²).

    This is the log likelihood of a censored observation. The arguments broadcast, and must be real.
    An element with invalid parameters gives NaN.
    """
    return evaluate("logmass", 0, mean, sd, lower, upper)
