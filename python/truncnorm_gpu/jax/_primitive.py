"""The native operation as a JAX primitive, with its type, its rule for vmap and its lowerings.

The primitive's parameter `name` is a key of `_frameworks.NATIVE`, and `route` is the value that
`_translated.route` had when the call was traced. Its arguments are:

- `template`, an array that has the type of the result and is never read. The result's last axis is
  for the values that the function has for one element.
- `keys`, whose last axis holds a seed's two words. Its other axes are those that vmap has added.
- The operands of `_frameworks.operand_names`. Each has every axis of the result but the last, with
  the same length or a length of 1.

Its rule for derivatives is in `_call`.
"""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir, xla

from .. import _frameworks
from .._arguments import Array, Shape
from . import _lowering, _sharding, _target
from ._callback import UNCACHED, call_back

results = Primitive("truncnorm_gpu")

IS_REGISTERED = _target.register()


def mapped(arguments: Any, axes: Any) -> list[jax.Array]:
    """Puts vmap's axis first in every argument, with a length of 1 in any that is not mapped."""
    return [
        jnp.expand_dims(it, 0) if axis is None else jnp.moveaxis(it, axis, 0)
        for it, axis in zip(arguments, axes, strict=True)
    ]


def _batch(arguments: Any, axes: Any, **parameters: str) -> tuple[jax.Array, int]:
    return results.bind(*mapped(arguments, axes), **parameters), 0


def _lower_to_callback(context: Any, *values: Any, name: str) -> Any:
    """Lowers the primitive to a Python callback, which works on every platform."""

    def on_host(shape: Shape, keys: Any, *operands: Any) -> Array:
        return _frameworks.apply(name, keys, operands, shape)

    def lowered(template: jax.Array, *arguments: jax.Array) -> jax.Array:
        return call_back(partial(on_host, template.shape[:-1]), template, *arguments)

    return mlir.lower_fun(lowered, multiple_results=False)(context, *values)


def _lower_to_foreign_call(context: Any, *values: Any, name: str) -> Any:
    """Lowers the primitive to a foreign call, which XLA may divide among the devices."""
    if not IS_REGISTERED:
        return _lower_to_callback(context, *values, name=name)
    template, keys = context.avals_in[:2]
    may_be_sharded = _sharding.may_be_sharded(context, template)
    if may_be_sharded and name == "sample":
        # A sharded draw is told its index under its key in one 32-bit word.
        may_be_sharded = math.prod(template.shape[keys.ndim - 1 :]) < 2**32

    def arguments(template: jax.Array, keys: jax.Array, *operands: jax.Array) -> list[jax.Array]:
        number = jnp.asarray(np.uint32(_frameworks.NATIVE[name][0]))
        if not may_be_sharded:
            return [number, keys, *operands] if name == "sample" else [number, *operands]
        return _sharding.spread(template, number, keys if name == "sample" else None, operands)

    types = jax.eval_shape(arguments, *context.avals_in)
    avals = [jax.core.ShapedArray(it.shape, it.dtype) for it in types]
    given = mlir.lower_fun(arguments)(context.replace(avals_out=avals), *values)
    attributes = _sharding.attributes([*avals, template]) if may_be_sharded else None
    foreign_call = jax.ffi.ffi_lowering(_target.TARGET, extra_attributes=attributes)
    return foreign_call(context.replace(avals_in=avals), *given)


def _lower_on_cpu(context: Any, *values: Any, name: str, route: str) -> Any:
    rule = _lowering.to_operations if route == "device" else _lower_to_foreign_call
    return rule(context, *values, name=name)


def _lower_elsewhere(context: Any, *values: Any, name: str, route: str) -> Any:
    rule = _lower_to_callback if route == "host" else _lowering.to_operations
    return rule(context, *values, name=name)


results.def_impl(partial(xla.apply_primitive, results))
results.def_abstract_eval(lambda template, *arguments, **parameters: template)
batching.primitive_batchers[results] = _batch

mlir.register_lowering(results, _lower_elsewhere, **UNCACHED)
mlir.register_lowering(results, _lower_on_cpu, platform="cpu", **UNCACHED)
