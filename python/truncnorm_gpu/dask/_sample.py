"""Lazy univariate draws."""

import math
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _arguments, _messages, _sample
from .._arguments import FIELDS, Array, Backend, Column, Method, Seed, Shape, Size
from ._blocks import Chunks, aligned, chunks_of, lazy_column, runs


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
    """Return a Dask array of draws from N(mean, sd**2) restricted to [lower, upper].

    The arguments and the values are those of `truncnorm_gpu.sample`, whatever the chunks. The
    parameters may be Dask arrays, or xarray objects that wrap them, and invalid values raise
    ValueError when they are computed. The seed is fixed when you call this function, so a task that
    is retried gives the same values. ``backend="auto"`` means the CPU here, so that workers with
    different hardware give identical values.

    `chunks` has its usual meaning in Dask. If a parameter is a Dask array of the result's shape,
    its chunks are the default. Otherwise each chunk is about 128 MiB of whole rows. A chunk is
    drawn in runs of consecutive indices, so chunks that span the last axes are the quickest.

    >>> import truncnorm_gpu
    >>> lazy = sample(lower=0, size=(4, 6), chunks=(3, 4), seed=1)
    >>> bool((lazy.compute() == truncnorm_gpu.sample(lower=0, size=(4, 6), seed=1)).all())
    True
    """
    law = list(map(lazy_column, FIELDS, (mean, sd, lower, upper)))
    arrays = [c for c in law if np.ndim(c)]
    shape = _arguments.result_shape([a.shape for a in arrays], size)
    chosen = _arguments.result_dtype([a.dtype for a in arrays], dtype)
    place = _arguments.place_of(seed, stream, offset, shape)
    # Refuses bad options now, and not in every task. It needs no device.
    _sample.fill(np.empty(0), [0.0] * 4, place, "cpu" if backend == "gpu" else backend, method)
    job = _Job(shape, chosen, place, "cpu" if backend == "auto" else backend, method)

    chunks = chunks_of(chunks, [a.chunks for a in arrays if isinstance(a, da.Array)], shape, chosen)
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
        # The first thread to claim this dict's one key warns. A lock could not be pickled.
        self._warner: dict[None, object] = {}

    def warn_once(self, message: str) -> None:
        mine = object()
        if self._warner.setdefault(None, mine) is mine:
            _messages.warn(message)


def _aligned(values: Any, shape: Shape, chunks: Chunks) -> Any:
    """`values` with the result's shape and chunks. A broadcast axis takes no memory."""
    return da.broadcast_to(aligned(values, shape, chunks), shape, chunks=chunks)


def _draw_block(*law: Column, job: _Job, block_info: Any = None) -> Array:
    seed, stream, offset = job.place
    out = np.empty(block_info[None]["chunk-shape"], job.dtype)
    for run, start in runs(block_info[None]["array-location"], job.shape):
        parts = [c if isinstance(c, float) else np.asarray(c)[run] for c in law]
        place, within = (seed, stream, offset + start), (start, job.shape)
        if warning := _sample.fill(out[run], parts, place, job.backend, job.method, within):
            job.warn_once(warning)
    return out
