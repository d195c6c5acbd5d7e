"""The shaders as straight-line programs, which JAX and Triton apply to arrays on a device.

Each step of a program is one of these operations. Its operands have one dtype, except the condition
of a select.

- ``input`` and ``constant`` have a `value`: the input's position, or a number.
- ``table`` reads a word of ``truncnorm_gpu.table()``, at an index that is always in range.
- ``add``, ``sub``, ``mul``, ``div``, ``neg``, ``abs``, ``min`` and ``max`` are arithmetic, in which
  integers wrap. ``mulhi`` is the high word of a product, and ``clz`` counts leading zeros.
- ``exp``, ``sqrt`` and ``round`` take floats. Ties round to even.
- ``and``, ``or``, ``xor`` and ``not`` take integers or booleans.
- ``shl`` and ``shr`` take a count below the width. A signed ``shr`` is arithmetic.
- ``eq``, ``ne``, ``lt``, ``le``, ``gt`` and ``ge`` compare.
- ``select`` takes a condition, the value if that is true, and the value if it is false.
- ``convert`` and ``bitcast`` change the dtype. A float is always in the range of its new type.
"""

import contextlib
import functools
import os
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._frameworks import library_name, operand_names

_ROUTES = ("auto", "device", "host")
_FORCED: ContextVar[str | None] = ContextVar("route", default=None)


class Step(NamedTuple):
    """One operation. Its `operands` are the positions of earlier steps."""

    op: str
    dtype: str
    operands: tuple[int, ...] = ()
    value: Any = None


class Program(NamedTuple):
    """Steps that all run, in order, and the positions of those that give the results."""

    steps: tuple[Step, ...]
    results: tuple[int, ...]


def route() -> str:
    """Returns where the frameworks' work is to be done: "device", "host", or "auto" for whichever
    suits the arrays' device. Raises ValueError if TRUNCNORM_ROUTE is anything else."""
    name = _FORCED.get() or os.environ.get("TRUNCNORM_ROUTE") or "auto"
    if name not in _ROUTES:
        raise ValueError(f"TRUNCNORM_ROUTE must be auto, device or host, not {name!r}")
    return name


@contextlib.contextmanager
def forced_route(name: str) -> Iterator[None]:
    """Makes `route` return this name on this thread, whatever the environment says."""
    token = _FORCED.set(name)
    try:
        yield
    finally:
        _FORCED.reset(token)


def entry_point(name: str) -> str:
    """Returns the name of the WGSL function behind a program."""
    is_draw = name.endswith("_attempt")
    return f"tnp_{name}" if is_draw else f"tnp_{library_name(name)}_bits"


def program(name: str, dtype: DTypeLike, has_mulhi: bool = False) -> Program:
    """Returns a program in float32 or float64. Only a target that `has_mulhi` gets that operation.

    For a `name` of `_frameworks.FUNCTIONS` but "sample", the inputs and the results are those of
    the native operation.

    A draw has two programs, whose results are a value and whether it is done. The inputs of
    "first_attempt" are five uint32 (the seed's low and high words, the stream, and the index's low
    and high words) and then mean, sd, lower and upper. An element that it leaves goes through
    "later_attempt", which also takes a uint32 that counts from 0, until it is done.
    """
    return _program(name, np.dtype(dtype).name, has_mulhi)


@functools.cache
def _program(name: str, dtype: str, has_mulhi: bool) -> Program:
    source = _native.library_wgsl(dtype == "float64")
    flat, results = _native.flatten(source, entry_point(name), has_mulhi)
    # The shaders take and give the bits of their floats, and take x after the parameters.
    if name.endswith("_attempt"):
        floats = {k: k for k in range(5, 9)}
    else:
        names = operand_names(name)
        floats = dict(enumerate(sorted(range(len(names)), key=lambda k: names[k] == "x")))
    inputs = [k for op, _, _, k in flat if op == "input" and k in floats]
    steps = [Step("input", dtype, (), floats[k]) for k in inputs]
    for op, kind, operands, value in flat:
        if op == "input" and value in floats:
            steps.append(Step("bitcast", kind, (inputs.index(value),)))
        else:
            number = _number(value, kind) if op == "constant" else value if op == "input" else None
            steps.append(Step(op, kind, tuple(k + len(inputs) for k in operands), number))
    positions = [k + len(inputs) for k in results]
    for j, k in enumerate(positions):
        if steps[k].dtype != "bool":
            positions[j] = len(steps)
            steps.append(Step("bitcast", dtype, (k,)))
    return Program(tuple(steps), tuple(positions))


def _number(bits: int, dtype: str) -> Any:
    return np.array(bits, f"u{np.dtype(dtype).itemsize}").view(dtype).item()
