"""Lazy multivariate draws."""

import math
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _arguments, _vectors
from .._arguments import Array, Backend, Seed, Shape, Size
from .._messages import about
from .._rows import Rows
from .._vectors import CORE_AXES, Layout
from ._blocks import aligned, chunks_of, lazy_column, runs


class MultivariateTruncatedNormal:
    """The lazy form of ``truncnorm_gpu.MultivariateTruncatedNormal``, which draws the same values.

    The distribution is N(mean, cov) restricted to ``lower <= x <= upper``, or with `constraints` A
    to ``lower <= A @ x <= upper``. All parameters except `constraints` may be Dask arrays. Their
    shapes are checked at once, and their values when a result is computed.

    >>> dist = MultivariateTruncatedNormal([0, 0], [[1, 0.5], [0.5, 1]], lower=0)
    >>> dist.rvs(10**9, chunks=10**6, seed=1).chunksize
    (1000000, 2)
    """

    def __init__(
        self,
        mean: ArrayLike,
        cov: ArrayLike | None = None,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        *,
        precision: ArrayLike | None = None,
        constraints: ArrayLike | None = None,
    ) -> None:
        given = _vectors.named(mean, cov, precision, lower, upper)
        self._given = {name: lazy_column(name, values) for name, values in given.items()}
        self._matrix = (
            None if constraints is None else _arguments.column("constraints", constraints)
        )
        self._layout = _vectors.layout(self._given, self._matrix)

    def rvs(
        self,
        size: Size = None,
        random_state: Seed = None,
        *,
        chunks: Any = None,
        seed: Seed = None,
        stream: int = 0,
        offset: int = 0,
        dtype: DTypeLike | None = None,
        backend: Backend = "auto",
    ) -> da.Array:
        """Return a Dask array of exact, independent draws, of shape (*size, d).

        `size` is by default the batch's shape. `chunks` applies to the axes of `size`, so a vector
        is never split. The other keywords are those of `truncnorm_gpu.dask.sample`: the seed is
        fixed when you call this method, and ``backend="auto"`` means the CPU.

        If a distribution's acceptance rate is too low, or its constraints are linearly dependent,
        computing the array raises ValueError. Use `gibbs` in those cases.
        """
        seed = _arguments.either_seed(seed, random_state)
        shape, chosen = self._layout.result(size, dtype)
        place = _arguments.place_of(seed, stream, offset, shape)
        return self._lazy(_Job(self._layout, self._matrix, shape, chosen, place, backend), chunks)

    def gibbs(
        self,
        size: Size = None,
        *,
        sweeps: int,
        start: ArrayLike | None = None,
        chunks: Any = None,
        seed: Seed = None,
        stream: int = 0,
        offset: int = 0,
        dtype: DTypeLike | None = None,
        backend: Backend = "auto",
    ) -> da.Array:
        """Return a Dask array of the states of `size` chains after `sweeps` Gibbs sweeps.

        The result has shape (*size, d). This is MCMC, so the states are not exact draws, but
        converge to the distribution. The chains begin at `start`, which may be a Dask array, or
        else at a point inside the region. Sweep k uses the random stream ``stream + k``. `chunks`
        applies to the axes of `size`, and the other keywords are those of
        `truncnorm_gpu.dask.sample`.
        """
        points = None if start is None else lazy_column("start", start)
        shape, chosen = self._layout.result(size, dtype, "start", points)
        count = _arguments.sweeps_of(sweeps, stream)
        place = _arguments.place_of(seed, stream, offset, shape)
        job = _Job(self._layout, self._matrix, shape, chosen, place, backend, count)
        return self._lazy(job, chunks, points)

    def _lazy(self, job: "_Job", asked: Any, start: Any = None) -> da.Array:
        given = self._given if start is None else self._given | {"start": start}
        cores = {name: CORE_AXES.get(name, 1) for name in given}
        lazy = [v.chunks[: -cores[name]] for name, v in given.items() if isinstance(v, da.Array)]
        chunks = chunks_of(asked, lazy, job.shape, np.dtype((job.dtype, (job.layout.d,))))
        # A core axis is not among those of the result, and so is never split.
        axes, arguments = tuple(f"batch{k}" for k in range(len(job.shape))), list[Any]()
        for name, values in given.items():
            core = [f"{name}{k}" for k in range(cores[name])]
            arguments += [aligned(values, job.shape, chunks, len(core)), (*axes, *core)]
        for axis, lengths in zip(axes, chunks, strict=True):
            edges = np.cumsum([0, *lengths])
            ends = da.from_array(np.stack([edges[:-1], edges[1:]], -1), (1, 2))
            arguments += [ends, (axis, f"ends{axis}")]
        draws: da.Array = da.blockwise(
            _draw_block,
            (*axes, "coordinate"),
            *arguments,
            names=tuple(given),
            job=job,
            new_axes={"coordinate": job.layout.d},
            adjust_chunks=dict(zip(axes, chunks, strict=True)),
            align_arrays=False,
            concatenate=True,
            meta=np.empty((0,) * (len(axes) + 1), job.dtype),
        )
        return draws


@dataclass(frozen=True, eq=False)
class _Job:
    """What the blocks of one call share."""

    layout: Layout
    constraints: Any
    shape: Shape
    dtype: np.dtype[Any]
    place: tuple[int, int, int]
    backend: str
    sweeps: int | None = None


def _draw_block(*blocks: Array, names: tuple[str, ...], job: _Job) -> Array:
    given = dict(zip(names, blocks, strict=False))
    location = [(int(ends[0, 0]), int(ends[0, 1])) for ends in blocks[len(names) :]]
    out = np.empty((*(stop - start for start, stop in location), job.layout.d), job.dtype)
    starts = np.broadcast_to(given.pop("start"), out.shape) if "start" in given else None
    (seed, stream, offset), backend = job.place, "cpu" if job.backend == "auto" else job.backend

    rows, known = None, None
    for run, first in runs(location, job.shape):
        # An axis of length 1 serves every run, so `rows` is reused until a subscript changes.
        subscripts = {
            name: tuple(i % length for i, length in zip(run[:-1], values.shape, strict=False))
            for name, values in given.items()
        }
        if rows is None or subscripts != known:
            parts = {name: given[name][at] for name, at in subscripts.items()}
            rows, known = _rows_of(parts, job, first), subscripts
        place, within = (seed, stream, offset + first), (first, job.shape)
        start = None if starts is None else starts[run]
        rows.fill(out[run], place, backend, job.sweeps, start, within)
    return out


def _rows_of(parts: dict[str, Array], job: _Job, first: int) -> Rows:
    """Return the distributions of the run from `first`. Errors name rows of the whole batch."""
    batch = np.broadcast_shapes(*(v.shape[: -CORE_AXES[name]] for name, v in parts.items()))
    whole = job.layout.batch

    def describe(row: int, cause: str) -> str:
        steps = np.zeros(len(job.shape), int)
        steps[len(steps) - len(batch) :] = np.unravel_index(row, batch)
        index = (steps + np.unravel_index(first, job.shape))[len(steps) - len(whole) :] % whole
        return about(int(np.ravel_multi_index(index, whole)) if whole else 0, whole, cause, "row")

    return Rows(parts, job.constraints, Layout(job.layout.d, job.layout.m, batch, ()), describe)
