"""Probabilities of boxes, censored densities and exact draws, for a multivariate normal."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .. import _arguments, _vectors
from .._arguments import Shape
from .._vector_operation import point_count
from . import _keys, _rounding
from ._call import working_dtype
from ._vector_primitive import results

Values: TypeAlias = "ArrayLike | Sequence[Any]"


def multivariate_logmass(
    mean: Values,
    cov: Values,
    lower: Values = -math.inf,
    upper: Values = math.inf,
    *,
    points: int | None = None,
    seed: int | jax.Array = 0,
) -> jax.Array:
    """Returns the log probability of the box ``lower <= x <= upper`` under N(mean, cov).

    `cov` has shape (..., d, d), and may be singular. It is symmetrised by averaging it with its
    transpose. The other parameters have shape (..., d), or are single numbers. The leading axes
    broadcast to the result's shape. Incompatible shapes raise ValueError, and a distribution in the
    batch that has invalid parameters gives NaN.

    With bounds on more than two coordinates, the result is a quasi-Monte Carlo estimate that is the
    same for every call with this `seed`, which may be a traced integer. `points` is the number of
    integration points, and must be static. By default it is chosen for each distribution, as in
    `truncnorm_gpu.MultivariateTruncatedNormal.logmass`. The work is done on the CPU.

    The result has first derivatives with respect to all four parameters. The derivative with
    respect to an infinite bound is 0. A second derivative raises NotImplementedError.
    """
    return integrate("multivariate_logmass", [mean, cov, lower, upper], points, seed)[..., 0]


def censored_logpdf(
    mean: Values,
    cov: Values,
    lower: Values = -math.inf,
    upper: Values = math.inf,
    *,
    points: int | None = None,
    seed: int | jax.Array = 0,
) -> jax.Array:
    """Returns the log likelihood of a draw from N(mean, cov) with some coordinates censored.

    A coordinate with equal bounds is an observed value, and any other lies between its bounds. The
    result is the log density of the observed coordinates, plus the log probability of the others
    given them. The derivative with respect to an observed value is split equally between its two
    bounds. The shapes, keywords and errors are those of `multivariate_logmass`.
    """
    return integrate("censored_logpdf", [mean, cov, lower, upper], points, seed)[..., 0]


def multivariate_sample(
    key: ArrayLike,
    mean: Values,
    cov: Values,
    lower: Values = -math.inf,
    upper: Values = math.inf,
    shape: Sequence[int] | int | None = None,
) -> jax.Array:
    """Returns exact draws from N(mean, cov) restricted to a box, in an array of shape (*shape, d).

    `key` is one JAX random key, and the parameters are those of `multivariate_logmass`. `shape` is
    by default their batch shape, which must broadcast to it. Equal bounds fix a coordinate. A row
    is NaN if its parameters are invalid, or if under 1e-4 of its proposals would be accepted.

    The draws are made on the CPU. They are not reparameterised, so an attempt to differentiate them
    raises NotImplementedError.
    """
    parameters, batch = checked([mean, cov, lower, upper])
    if parameters[0].dtype == np.float32:
        bounds = (jnp.asarray(it) if _is_traced(it) else np.asarray(it) for it in (lower, upper))
        parameters[2:] = (
            jnp.asarray(it, np.float32) for it in _rounding.bounds_in_float32(*bounds)
        )
    whole = _arguments.result_shape([batch], shape)
    words = _keys.seed_words(_keys.one_key(key))
    return results("multivariate_sample", whole, 0, words, *parameters)


def _is_traced(values: Any) -> bool:
    return any(isinstance(it, jax.Array) for it in jax.tree.leaves(values))


def integrate(
    name: str, given: Sequence[Any], points: int | None, seed: int | jax.Array
) -> jax.Array:
    """Returns the results of the function `name` of the four parameters, along a last axis."""
    parameters, batch = checked(given)
    return results(name, batch, point_count(points), _words(seed), *parameters)


def checked(given: Sequence[Any]) -> tuple[list[jax.Array], Shape]:
    """Returns the four parameters as arrays of one dtype, and the shape of their batch."""
    mean, cov, lower, upper = arrays = [jnp.asarray(it) for it in given]
    batch = _vectors.layout(_vectors.named(mean, cov, None, lower, upper), None).batch
    dtype = working_dtype(arrays)
    return [jnp.asarray(it, dtype) for it in arrays], batch


def _words(seed: int | jax.Array) -> Any:
    """Returns the high and low words of a seed."""
    if not isinstance(seed, jax.core.Tracer):
        return np.array(divmod(_arguments.unsigned("seed", seed, 64), 2**32), np.uint32)
    if seed.shape or not jnp.issubdtype(seed.dtype, jnp.integer):
        raise TypeError(f"seed must be one int, not {seed.dtype} of shape {seed.shape}")
    high = seed >> 32 if seed.dtype.itemsize == 8 else jnp.zeros_like(seed)
    return jnp.stack([high, seed]).astype(np.uint32)
