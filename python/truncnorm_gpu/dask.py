"""Lazy draws, for many processes or machines. It needs the ``dask`` extra."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _pieces
from ._arguments import FIELDS, Array, Backend, Column, Method, Seed, Shape, Size
from ._sample import sample as _sample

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

    The parameters may be Dask arrays. The seed is fixed now, so a task that is retried gives the
    same values. ``backend="auto"`` means the CPU here, so that unlike workers agree to the bit.

    `chunks` is as for any Dask array. By default it is that of a Dask parameter with the result's
    shape, or else about 128 MiB of whole rows. A chunk is drawn in runs of consecutive indices, so
    chunks that span the last axes are the quickest.

    >>> import truncnorm_gpu
    >>> lazy = sample(lower=0, size=(4, 6), chunks=(3, 4), seed=1)
    >>> bool((lazy.compute() == truncnorm_gpu.sample(lower=0, size=(4, 6), seed=1)).all())
    True
    """
    law: list[Any] = [
        value if isinstance(value, da.Array) else _arguments.column(name, value)
        for name, value in zip(FIELDS, (mean, sd, lower, upper), strict=True)
    ]
    arrays = [c for c in law if np.ndim(c)]
    if any(math.isnan(a.size) for a in arrays):
        raise ValueError("a parameter has unknown chunk sizes: call compute_chunk_sizes() on it")
    shape = _arguments.result_shape([a.shape for a in arrays], size)
    options: dict[str, Any] = {
        "seed": _arguments.seed_of(seed),
        "stream": stream,
        "dtype": _arguments.result_dtype([a.dtype for a in arrays], dtype),
        "backend": "cpu" if backend == "auto" else backend,
        "method": method,
    }
    # Refuses bad options now, and not in every task. It needs no device.
    trial: dict[str, Any] = options | {"backend": "cpu" if backend == "gpu" else backend}
    _sample(size=0, offset=offset, **trial)

    if chunks is None:
        lazy = [a.chunks for a in arrays if isinstance(a, da.Array) and a.shape == shape]
        chunks = lazy[0] if lazy else _whole_rows(shape)
    chunks = normalize_chunks(chunks, shape, dtype=options["dtype"])
    blocks = [c if isinstance(c, float) else _aligned(c, shape, chunks) for c in law]
    meta = np.empty((0,) * len(shape), options["dtype"])
    draws: da.Array = da.map_blocks(
        _draw_block,
        *blocks,
        whole=shape,
        offset=offset,
        options=options,
        chunks=chunks,
        dtype=meta.dtype,
        meta=meta,
    )
    return draws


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


def _draw_block(
    *law: Column, whole: Shape, offset: int, options: dict[str, Any], block_info: Any = None
) -> Array:
    corner = [start for start, _ in block_info[None]["array-location"]]
    out = np.empty(block_info[None]["chunk-shape"], options["dtype"])
    strides = [math.prod(whole[axis + 1 :]) for axis in range(len(whole))]
    first = sum(start * stride for start, stride in zip(corner, strides, strict=True))
    # Indices are consecutive from the last axis that the block does not span.
    split = max((axis for axis in range(len(whole)) if out.shape[axis] != whole[axis]), default=0)
    for row in np.ndindex(out.shape[:split]):
        start = first + sum(i * stride for i, stride in zip(row, strides, strict=False))
        mean, sd, lower, upper = (c if isinstance(c, float) else c[row] for c in law)
        try:
            _sample(mean, sd, lower, upper, offset=offset + start, out=out[(*row, ...)], **options)
        except ValueError as error:
            if "_element" not in error.__dict__:
                raise
            position, cause = error.__dict__["_element"]
            raise _pieces.invalid(start + position, whole, cause) from None
    return out
