"""The native functions as elementwise JAX functions, with their derivatives."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.interpreters import ad

from .. import _frameworks, _translated
from .._arguments import Shape
from . import _keys, _primitive
from ._combined import logpdf_with_gradient

_NO_KEY = np.zeros(2, np.uint32)


def working_dtype(arguments: Sequence[Any]) -> np.dtype[Any]:
    """Returns the float type that real arguments promote to, which is float32 at least."""
    dtype: np.dtype[Any] = jnp.result_type(float, *arguments)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"the arguments must be real, not {dtype}")
    return dtype if dtype == np.float64 else np.dtype(np.float32)


def evaluate(name: str, *arguments: Any) -> jax.Array:
    """Returns the function of this `name` of its `arguments`, which broadcast."""
    dtype, shape = working_dtype(arguments), jnp.broadcast_shapes(*map(np.shape, arguments))
    return call(name, shape, None, *(jnp.asarray(it, dtype) for it in arguments))


def call(name: str, shape: Shape, key: jax.Array | None, *operands: jax.Array) -> jax.Array:
    """Returns the function of this `name`, in an array of this `shape`. The `operands` are those
    of `_frameworks.operand_names`, in one dtype. Only "sample" takes a `key`."""
    return _call(name, _translated.route(), shape, key, *operands)


@partial(jax.jit, static_argnums=(0, 1, 2))
def _call(name: str, route: str, shape: Shape, key: Any, *operands: jax.Array) -> jax.Array:
    # The operands get the result's rank, so that the axes which vmap puts in front line up.
    padded = (jnp.expand_dims(it, range(len(shape) - it.ndim)) for it in operands)
    words = _NO_KEY if key is None else _keys.seed_words(key)
    return results(name, route, shape, words, *padded)[..., 0]


def results(name: str, route: str, shape: Shape, words: Any, *operands: jax.Array) -> jax.Array:
    """Binds the primitive. The result has one more axis than `shape`, for each element's values."""
    template = _template(name, shape, words, operands)
    return _primitive.results.bind(template, words, *operands, name=name, route=route)


def _template(name: str, shape: Shape, words: Any, operands: Sequence[jax.Array]) -> jax.Array:
    """Returns an array that has the type of a function's result, and that XLA never computes.

    The type of a JAX array includes its sharding and the mesh axes that it varies over. One of
    JAX's own elementwise functions works those out.
    """
    start = words[0].astype(operands[0].dtype)
    mixed = reduce(jnp.maximum, map(jax.lax.stop_gradient, operands), start)
    return jnp.broadcast_to(mixed[..., None], (*shape, _frameworks.FUNCTIONS[name][1]))


def _jvp(primals: Any, tangents: Any, *, name: str, route: str) -> tuple[Any, Any]:
    """Differentiates the primitive by binding it again, for the next order of derivatives."""
    # In a far tail, a quantile's probability says more than the rounded quantile does.
    derivative = "quantile_gradient" if name == "ppf" else _frameworks.derivative(name)
    template, words, *operands = primals
    shape = template.shape[:-1]
    if name == "logpdf":
        templates = template, _template(derivative, shape, _NO_KEY, operands)
        values, slopes = logpdf_with_gradient.bind(*templates, words, *operands, route=route)
    else:
        values = _primitive.results.bind(*primals, name=name, route=route)
        first = values[..., 0] if name == "sample" else operands[0]
        slopes = results(derivative, route, shape, _NO_KEY, first, *operands[1:])
    return values, _change(values, slopes, tangents)


def _jvp_with_gradient(primals: Any, tangents: Any, *, route: str) -> tuple[Any, Any]:
    """Differentiates both results of `logpdf_with_gradient`."""
    values, slopes = logpdf_with_gradient.bind(*primals, route=route)
    hessians = results("logpdf_hessian", route, values.shape[:-1], _NO_KEY, *primals[3:])
    changes = [_change(values, slopes, tangents), _change(slopes, hessians, tangents)]
    return [values, slopes], changes


def _change(values: jax.Array, slopes: jax.Array, tangents: Any) -> Any:
    """Returns the tangent of `values`, from their derivatives and the tangents of the arguments."""
    width = values.shape[-1]
    # Only some functions have a derivative by their first operand.
    count = slopes.shape[-1] // width
    terms = [
        slopes[..., k * width : (k + 1) * width] * tangent[..., None]
        for k, tangent in enumerate(tangents[-count:])
        if not isinstance(tangent, ad.Zero)
    ]
    return sum(terms, jnp.zeros_like(values))


ad.primitive_jvps[_primitive.results] = _jvp
ad.primitive_jvps[logpdf_with_gradient] = _jvp_with_gradient
