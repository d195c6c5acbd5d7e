"""The native operation as a JAX function: a foreign call on the CPU, and a callback elsewhere."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from .. import _hosts, _native
from .._arguments import Array, Shape

_TARGET = "truncnorm_gpu"
_NO_KEY = np.zeros(2, np.uint32)


def _register() -> bool:
    try:
        jax.ffi.register_ffi_target(_TARGET, _native.xla_handler(), platform="cpu")
    except RuntimeError as error:
        message = f"XLA refused our foreign call ({error}), so a slower callback takes its place"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return False
    return True


_IS_REGISTERED = _register()


def working_dtype(arguments: Sequence[Any]) -> np.dtype[Any]:
    """Their float type, which is float32 at least."""
    dtype: np.dtype[Any] = jnp.result_type(float, *arguments)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"the arguments must be real, not {dtype}")
    return dtype if dtype == np.float64 else np.dtype(np.float32)


def evaluate(name: str, *arguments: Any) -> jax.Array:
    """The function of this `name`, of a point and the four parameters."""
    dtype, shape = working_dtype(arguments), jnp.broadcast_shapes(*map(np.shape, arguments))
    return call(name, shape, _NO_KEY, *(jnp.asarray(it, dtype) for it in arguments))


@partial(jax.jit, static_argnums=(0, 1))
def call(name: str, shape: Shape, key: Any, *operands: jax.Array) -> jax.Array:
    # With the whole rank, so that the axes which vmap puts in front line up.
    padded = (jnp.expand_dims(it, range(len(shape) - it.ndim)) for it in operands)
    return _results(name, shape, key, *padded)[..., 0]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _results(name: str, shape: Shape, key: Any, *operands: jax.Array) -> jax.Array:
    number, width = _hosts.FUNCTIONS[name]
    result = jax.ShapeDtypeStruct((*shape, width), operands[0].dtype)

    def foreign(*given: Any) -> Any:
        function = jax.ffi.ffi_call(_TARGET, result, vmap_method="expand_dims")
        return function(np.uint32(number), *given)

    def through_host(*given: Any) -> Any:
        function = partial(_on_host, name, shape)
        return jax.pure_callback(function, result, *given, vmap_method="expand_dims")

    on_cpu = foreign if _IS_REGISTERED else through_host
    out: jax.Array = jax.lax.platform_dependent(key, *operands, cpu=on_cpu, default=through_host)
    return out


def _on_host(name: str, shape: Shape, keys: Any, *operands: Any) -> Array:
    mapped = np.broadcast_shapes(*(it.shape[: keys.ndim - 1] for it in (keys, *operands)))
    return _hosts.apply(name, keys, operands, (*mapped, *shape))


def _jvp(name: str, shape: Shape, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    if name.endswith("_gradient"):
        raise _hosts.no_second_derivative(name)
    (_, point, *law), out = primals, _results(name, shape, *primals)
    point = out[..., 0] if name in _hosts.AT_THEIR_RESULT else point
    slopes = _results(f"{name}_gradient", shape, _NO_KEY, point, *law)
    # From the last parameter back, since only some functions have a slope by their point.
    terms = [
        slopes[..., -k, None] * tangents[-k][..., None]
        for k in range(1, slopes.shape[-1] + 1)
        if not isinstance(tangents[-k], SymbolicZero)
    ]
    return out, sum(terms, jnp.zeros_like(out))


_results.defjvp(_jvp, symbolic_zeros=True)
