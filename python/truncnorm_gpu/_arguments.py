"""Converting and checking parameters, sizes, dtypes and seeds, by NumPy's conventions."""

import hashlib
import math
import operator
import os
from collections.abc import Sequence
from typing import Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Column: TypeAlias = "float | Array"
Shape: TypeAlias = tuple[int, ...]
Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
Seed: TypeAlias = (
    "SupportsIndex | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence"
    " | np.random.RandomState | None"
)
Backend: TypeAlias = Literal["auto", "gpu", "cpu", "reference"]
Method: TypeAlias = Literal["auto", "mazet", "chopin"]

FIELDS = ("mean", "sd", "lower", "upper")
FLOAT32, FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)


def column(name: str, value: ArrayLike) -> Column:
    """Return the argument `name` as a float or an array of real numbers. An array is not copied."""
    if type(value) is np.ndarray and value.ndim and value.dtype.kind == "f":
        return value
    try:
        if isinstance(value, (float, int)):
            return float(value)
        array = np.asarray(_unmasked(name, value))
        # The second test admits the types that other packages define, such as bfloat16.
        if array.dtype.kind in "fiub" or np.can_cast(array.dtype, FLOAT64):
            return array if array.ndim else float(array)
        if array.dtype.kind == "O" and value is not None:
            _unmasked(name, array.tolist())
            return column(name, _objects_as_floats(name, array))
    except OverflowError:
        raise ValueError(f"{name} has an int that is too large for float64") from None
    hint = ": use an infinity for no bound" if value is None and name in FIELDS[2:] else ""
    found = "None" if value is None else array.dtype
    raise TypeError(f"{name} must hold real numbers, not {found}{hint}")


def _objects_as_floats(name: str, array: Array) -> Array:
    try:
        return array.astype(FLOAT64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None


def _unmasked(name: str, value: Any, depth: int = 0) -> Any:
    """Return `value` with any lazy array in it computed. Masked values are refused, since NumPy's
    conversion would drop the mask in silence."""
    if isinstance(value, Sequence) and not isinstance(value, (str, bytes, memoryview, range)):
        # NumPy refuses what is nested deeper than its 64 axes.
        if depth > 64 or set(map(type, value)) <= {float, int}:
            return value
        return [_unmasked(name, item, depth + 1) for item in value]
    if hasattr(value, "__dask_graph__"):
        value = value.compute()
    # SciPy's sparse arrays and those of the sparse package refuse NumPy's conversion.
    if hasattr(value, "nnz") and hasattr(value, "todense"):
        value = np.asarray(value.todense())
    if hasattr(value, "__array__"):
        value = np.asanyarray(value)
        if np.any(getattr(value, "mask", False)):
            raise ValueError(f"{name} has masked values: fill them first")
    return value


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
    try:
        common = np.broadcast_shapes(*shapes)
    except ValueError:
        # NumPy's message numbers the arguments, and counts only those that are arrays.
        listed = " and ".join(map(str, shapes))
        raise ValueError(f"parameters of shapes {listed} do not broadcast together") from None
    if size is None:
        return common
    trailing = zip(reversed(common), reversed(shape), strict=False)
    if len(common) > len(shape) or any(have not in (1, want) for have, want in trailing):
        raise ValueError(f"parameters of shape {common} do not broadcast to size {shape}")
    return shape


def result_dtype(dtypes: Sequence[np.dtype[Any]], dtype: DTypeLike | None) -> np.dtype[Any]:
    """Return `dtype`. The default is float32 if there are arrays and all are float32, and otherwise
    float64."""
    if dtype is None:
        return FLOAT32 if dtypes and all(d.char == "f" for d in dtypes) else FLOAT64
    chosen = np.dtype(dtype)
    if chosen not in (FLOAT32, FLOAT64):
        raise TypeError(f"dtype must be float32 or float64, not {chosen}")
    return chosen


def whole(name: str, value: SupportsIndex) -> int:
    """Return `value` as a Python int, since arithmetic on NumPy's integers wraps."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an int, not {type(value).__name__}") from None


def unsigned(name: str, value: SupportsIndex, bits: int) -> int:
    number = whole(name, value)
    if not 0 <= number < 1 << bits:
        raise ValueError(f"{name} must be from 0 to 2**{bits} - 1, not {number}")
    return number


def place_of(
    seed: Seed, stream: SupportsIndex, offset: SupportsIndex, shape: Shape
) -> tuple[int, int, int]:
    """Return the checked (seed, stream, offset) of a call that draws an array of `shape`."""
    number, first = unsigned("stream", stream, 32), unsigned("offset", offset, 56)
    if first + (count := math.prod(shape)) > 1 << 56:
        raise ValueError(f"offset {first} with {count} draws passes the last index, 2**56 - 1")
    return seed_of(seed), number, first


def sweeps_of(sweeps: SupportsIndex, stream: SupportsIndex) -> int:
    """Return the checked number of Gibbs sweeps, each of which takes a stream from `stream` on."""
    count, first = unsigned("sweeps", sweeps, 32), unsigned("stream", stream, 32)
    if first + count > 1 << 32:
        raise ValueError(f"stream {first} with {count} sweeps passes the last stream, 2**32 - 1")
    return count


def either_seed(seed: Seed, random_state: Seed) -> Seed:
    """Return the seed that was given under our name for it or under SciPy's."""
    if seed is not None and random_state is not None:
        raise TypeError("give seed or random_state, not both")
    return random_state if seed is None else seed


def seed_of(seed: Seed) -> int:
    """The 64-bit seed of one call."""
    if type(seed) is int and 0 <= seed < 1 << 64:
        return seed
    if seed is None:
        return int.from_bytes(os.urandom(8), "little")
    if isinstance(seed, int) or hasattr(seed, "__index__"):
        number = whole("seed", seed)
        if number < 0:
            raise ValueError(f"seed must be 0 or more, not {number}")
        if number < 1 << 64:
            return number
        # Not hashed by a SeedSequence, for which 2**128 collides with the second child of seed 0.
        digits = number.to_bytes((number.bit_length() + 7) // 8, "little")
        return int.from_bytes(hashlib.blake2b(digits, digest_size=8).digest(), "little")
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0])
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(1 << 64, dtype=np.uint64))
    if isinstance(seed, (np.random.Generator, np.random.BitGenerator)):
        return int(np.random.default_rng(seed).integers(1 << 64, dtype=np.uint64))
    raise TypeError(
        "seed must be an int, or NumPy's Generator, BitGenerator, SeedSequence or RandomState,"
        f" not {type(seed).__name__}"
    )
