"""Lowers the primitive to plain XLA operations, which run on the device that holds the arrays."""

import contextlib
import importlib
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.interpreters import mlir

from .. import _frameworks, _translated
from .._arguments import Shape
from . import _draws, _fusion, _programs, _sharding, _stages

# The platforms with an instruction for the 64-bit product of two words. A TPU would emulate it.
_HAVE_MULHI = {"cpu", "cuda", "rocm"}


def enable_x64(is_enabled: bool) -> Any:
    """Returns a context manager that turns JAX's 64-bit types on or off in this thread."""
    module: Any = jax if hasattr(jax, "enable_x64") else jax.experimental
    return module.enable_x64(is_enabled)


def to_operations(context: Any, *values: Any, name: str) -> Any:
    """The lowering rule, for the primitive's arguments and the function of this `name`."""
    result = context.avals_in[0]
    shape, is_symbolic = result.shape[:-1], _sharding.is_symbolic(result.shape)
    parts = _parts(context, result)
    platforms = context.platforms or context.module_context.platforms
    has_mulhi = not is_symbolic and _HAVE_MULHI.issuperset(platforms)

    # Older versions of JAX restore the mesh before they trace a lowering.
    @_without_mesh()
    def operations(template: jax.Array, keys: jax.Array, *operands: jax.Array) -> jax.Array:
        if name == "sample":
            return _draws.draw(shape, parts, has_mulhi, keys, operands[1:])[..., None]
        names = _frameworks.COMBINED.get(name, [name])
        return jnp.stack([it for part in names for it in _columns(part, shape, operands)], -1)

    # Symbolic lengths already have a type, which the setting must go on matching.
    needs_x64 = not is_symbolic and (
        has_mulhi or result.dtype.itemsize == 8 or _draws.is_huge(shape)
    )
    with _without_mesh(), enable_x64(needs_x64 or jnp.result_type(int) == jnp.int64):
        avals = [jax.core.ShapedArray(it.shape, it.dtype) for it in context.avals_in]
        plain = context.replace(avals_in=avals, avals_out=avals[:1])
        return mlir.lower_fun(operations, multiple_results=False)(plain, *values)


def _columns(name: str, shape: Shape, operands: Sequence[jax.Array]) -> list[jax.Array]:
    """Returns an array of this `shape` for each of the results that a function gives an element."""
    columns = list(operands)
    for stage in _stages.stages(_translated.program(name, operands[0].dtype.name)):
        columns = _fusion.in_one_kernel(partial(_programs.run, stage), columns, shape)
    return columns


@contextlib.contextmanager
def _without_mesh() -> Iterator[None]:
    """Makes new operations leave their sharding for XLA to infer."""
    # Older versions of JAX have this function, but do not export it.
    is_public = hasattr(jax.sharding, "use_abstract_mesh")
    module: Any = jax.sharding if is_public else importlib.import_module("jax._src.mesh")
    with module.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):
        yield


def _parts(context: Any, result: Any) -> Shape:
    """Returns, for each batch axis of the result, a multiple of its number of shards.

    The result's type gives the shards on explicit mesh axes. XLA may put the mesh's other devices
    along any axis that they divide. An axis of symbolic length is taken to be whole.
    """
    mesh, spec = result.sharding.mesh, result.sharding.spec
    explicit = math.prod(mesh.shape[it] for it in mesh.explicit_axes)
    automatic = max(_sharding.device_count(context) // explicit, 1)

    def parts(length: Any, names: Any) -> int:
        shards = math.prod(mesh.shape[it] for it in jax.tree.leaves(names))
        return math.gcd(length, shards * automatic) if isinstance(length, int) else 1

    return tuple(map(parts, result.shape[:-1], spec))
