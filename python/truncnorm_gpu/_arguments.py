"""NumPy's habits for parameters, sizes, dtypes and seeds."""

import operator
import secrets
from collections.abc import Sequence
from typing import Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Column: TypeAlias = "float | Array"
Shape: TypeAlias = tuple[int, ...]
Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
Seed: TypeAlias = SupportsIndex | np.random.Generator | None
Backend: TypeAlias = Literal["auto", "gpu", "cpu", "reference"]
Method: TypeAlias = Literal["auto", "mazet", "chopin"]

FIELDS = ("mean", "sd", "lower", "upper")
FLOAT32, FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)


def column(name: str, value: ArrayLike) -> Column:
    """A float, or an array of real numbers. An array is not copied."""
    if type(value) is np.ndarray and value.ndim and value.dtype.kind == "f":
        return value
    if isinstance(value, (float, int)):
        return float(value)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: fill them first")
    array = np.asarray(value)
    if array.dtype.kind in "fiub":
        return array if array.ndim else float(array)
    if array.dtype.kind == "O" and value is not None:
        try:
            return column(name, array.astype(FLOAT64))
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must hold real numbers: {error}") from None
    raise TypeError(
        f"{name} must hold real numbers, not {'None' if value is None else array.dtype}"
    )


def _shape_of(size: Any) -> Shape:
    if type(size) is int and size >= 0:
        return (size,)
    shape = tuple(map(operator.index, size if np.iterable(size) else [size]))
    if any(length < 0 for length in shape):
        raise ValueError(f"size {shape} has a negative length")
    return shape


def result_shape(shapes: Sequence[Shape], size: Size) -> Shape:
    """The shape that the array parameters broadcast to, or `size` if they fit it."""
    shape = (shapes[0] if shapes else ()) if size is None else _shape_of(size)
    if shapes.count(shape) == len(shapes):
        return shape
    common = np.broadcast_shapes(*shapes)
    if size is None:
        return common
    trailing = zip(reversed(common), reversed(shape), strict=False)
    if len(common) > len(shape) or any(have not in (1, want) for have, want in trailing):
        raise ValueError(f"parameters of shape {common} do not broadcast to size {shape}")
    return shape


def result_dtype(dtypes: Sequence[np.dtype[Any]], dtype: DTypeLike | None) -> np.dtype[Any]:
    """`dtype`, or else float32 if there are array parameters and all of them are."""
    if dtype is None:
        return FLOAT32 if dtypes and all(d.char == "f" for d in dtypes) else FLOAT64
    chosen = np.dtype(dtype)
    if chosen not in (FLOAT32, FLOAT64):
        raise TypeError(f"dtype must be float32 or float64, not {chosen}")
    return chosen


def unsigned(name: str, value: SupportsIndex, bits: int) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an int, not {type(value).__name__}") from None
    if not 0 <= whole < 1 << bits:
        raise ValueError(f"{name} must be from 0 to 2**{bits} - 1, not {whole}")
    return whole


def seed_of(seed: Seed) -> int:
    if seed is None:
        return secrets.randbits(64)
    if not isinstance(seed, int) and isinstance(seed, np.random.Generator):
        return int(seed.integers(1 << 64, dtype=np.uint64))
    return unsigned("seed", seed, 64)
