"""Lazy draws, for many processes or machines. It needs the ``dask`` extra."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _messages, _sample
from ._arguments import FIELDS, Array, Backend, Column, Method, Seed, Shape, Size

try:
    import dask.array as da
    from dask.array.core import normalize_chunks
except ImportError as error:
    raise ImportError(
        "truncnorm_gpu.dask needs Dask: install the package's [dask] extra"
    ) from error

__all__ = ["sample"]


def sample(
    mean: ArrayLike = 0.0,
    sd: ArrayLike = 1.0,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    size: Size = None,
    *,
    chunks: Any = None,
    seed: Seed = None,
    stream: int = 0,
    offset: int = 0,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    method: Method = "auto",
) -> da.Array:
    """A lazy array equal to ``truncnorm_gpu.sample(...)``, whatever its chunks.

    The parameters may be Dask arrays, bare or in an xarray. The seed is fixed now, so a task that
    is retried gives the same values. ``backend="auto"`` means the CPU here, so that unlike workers
    agree to the bit.

    `chunks` is as for any Dask array. By default it is that of a Dask parameter with the result's
    shape, or else about 128 MiB of whole rows. A chunk is drawn in runs of consecutive indices, so
    chunks that span the last axes are the quickest.

    >>> import truncnorm_gpu
    >>> lazy = sample(lower=0, size=(4, 6), chunks=(3, 4), seed=1)
    >>> bool((lazy.compute() == truncnorm_gpu.sample(lower=0, size=(4, 6), seed=1)).all())
    True
    """
    law = list(map(_lazy_column, FIELDS, (mean, sd, lower, upper)))
    arrays = [c for c in law if np.ndim(c)]
    if any(math.isnan(a.size) for a in arrays):
        raise ValueError("a parameter has unknown chunk sizes: call compute_chunk_sizes() on it")
    shape = _arguments.result_shape([a.shape for a in arrays], size)
    chosen = _arguments.result_dtype([a.dtype for a in arrays], dtype)
    stream = _arguments.unsigned("stream", stream, 32)
    place = _arguments.seed_of(seed), stream, _arguments.offset_of(offset, math.prod(shape))
    # Refuses bad options now, and not in every task. It needs no device.
    _sample.fill(np.empty(0), [0.0] * 4, place, "cpu" if backend == "gpu" else backend, method)
    job = _Job(shape, chosen, place, "cpu" if backend == "auto" else backend, method)

    if chunks is None:
        lazy = [a.chunks for a in arrays if isinstance(a, da.Array) and a.shape == shape]
        chunks = lazy[0] if lazy else _whole_rows(shape)
    chunks = normalize_chunks(_plain(chunks), shape, dtype=chosen)
    blocks = [c if isinstance(c, float) else _aligned(c, shape, chunks) for c in law]
    meta = np.empty((0,) * len(shape), chosen)
    draws: da.Array = da.map_blocks(
        _draw_block, *blocks, job=job, chunks=chunks, dtype=chosen, meta=meta
    )
    return draws


class _Job:
    """What the blocks of one call share."""

    def __init__(
        self,
        shape: Shape,
        dtype: np.dtype[Any],
        place: tuple[int, int, int],
        backend: str,
        method: str,
    ) -> None:
        self.shape, self.dtype, self.place = shape, dtype, place
        self.backend, self.method = backend, method
        # Threads claim its one key in a single step. A lock would not go through pickle.
        self._warner: dict[None, object] = {}

    def warn_once(self, message: str) -> None:
        mine = object()
        if self._warner.setdefault(None, mine) is mine:
            _messages.warn(message)


def _plain(chunks: Any) -> Any:
    """With Python's ints for NumPy's, whose sums wrap."""
    if isinstance(chunks, dict):
        return {axis: _plain(lengths) for axis, lengths in chunks.items()}
    if isinstance(chunks, (tuple, list)):
        return tuple(map(_plain, chunks))
    return _plain(chunks.tolist()) if isinstance(chunks, (np.ndarray, np.integer)) else chunks


def _lazy_column(name: str, value: Any) -> Any:
    """As `_arguments.column`, but what is lazy stays so, and is checked a block at a time."""
    # An xarray keeps its Dask array in `data`.
    if hasattr(value, "__dask_graph__") and isinstance(getattr(value, "data", None), da.Array):
        value = value.data
    if not isinstance(value, da.Array):
        return _arguments.column(name, value)
    meta = np.empty((0,) * value.ndim, value.dtype)
    value = da.Array(value.dask, value.name, _plain(value.chunks), meta=meta)
    return value.map_blocks(functools.partial(_checked_block, name), meta=meta)


def _checked_block(name: str, block: Any) -> Array:
    return np.asarray(_arguments.column(name, block))


def _whole_rows(shape: Shape) -> Shape:
    room, chunks = 1 << 24, []
    for length in reversed(shape):
        chunks.append(max(1, min(length, room)))
        room //= chunks[-1]
    return tuple(reversed(chunks))


def _aligned(values: Any, shape: Shape, chunks: tuple[Shape, ...]) -> Any:
    """`values` with the result's shape and chunks. A broadcast axis takes no memory."""
    values = da.asarray(values)
    values = values[(None,) * (len(shape) - values.ndim)]
    own = [
        axis if have == want else (1,)
        for have, want, axis in zip(values.shape, shape, chunks, strict=True)
    ]
    return da.broadcast_to(values.rechunk(tuple(own)), shape, chunks=chunks)


def _draw_block(*law: Column, job: _Job, block_info: Any = None) -> Array:
    whole, (seed, stream, offset) = job.shape, job.place
    corner = [start for start, _ in block_info[None]["array-location"]]
    out = np.empty(block_info[None]["chunk-shape"], job.dtype)
    strides = [math.prod(whole[axis + 1 :]) for axis in range(len(whole))]
    first = sum(start * stride for start, stride in zip(corner, strides, strict=True))
    # Indices are consecutive from the last axis that the block does not span.
    split = max((axis for axis in range(len(whole)) if out.shape[axis] != whole[axis]), default=0)
    for row in np.ndindex(out.shape[:split]):
        start = first + sum(i * stride for i, stride in zip(row, strides, strict=False))
        run = (*row, ...)
        parts = [c if isinstance(c, float) else np.asarray(c)[run] for c in law]
        place, within = (seed, stream, offset + start), (start, whole)
        if warning := _sample.fill(out[run], parts, place, job.backend, job.method, within):
            job.warn_once(warning)
    return out
