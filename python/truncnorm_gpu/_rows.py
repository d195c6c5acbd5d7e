"""Handing a batch of multivariate distributions to the native code, a piece at a time."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import _native
from ._arguments import Array, Shape
from ._messages import about
from ._one_backend import OneBackend
from ._vectors import CORE_AXES, Layout

# Pieces grow only while they take less than this, so that Ctrl-C works however slow the draws are.
_BRIEF_SECONDS = 0.08
_MOST_VECTORS = 1 << 19

# Makes an error message from the position of a row in its batch, and the cause.
Describe = Callable[[int, str], str]


def _flat(values: Any, shape: Shape) -> Array:
    return np.require(np.broadcast_to(values, shape), np.float64, ["C", "A"])


def symmetry_tolerance(dtype: np.dtype[Any]) -> float:
    """How far a matrix of this type may be from its transpose, on the scale of correlations.

    A matrix that comes from solving a linear system has often lost half its digits.
    """
    if dtype.kind in "iub":
        return 1e-6
    step = np.nextafter(np.ones((), dtype), np.full((), 2, dtype))
    return max(1e-6, math.sqrt(float(step) - 1))


class Pace:
    """The amount of work to ask for in one native call, which grows while the calls are brief."""

    def __init__(self, amount: int) -> None:
        self.amount = amount

    @contextlib.contextmanager
    def piece(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        if time.perf_counter() - start < _BRIEF_SECONDS:
            self.amount = min(4 * self.amount, 1 << 40)


class Rows:
    """A native batch of multivariate distributions, with its rows in C order."""

    def __init__(
        self,
        parameters: dict[str, Any],
        constraints: Any,
        layout: Layout,
        describe: Describe | None = None,
    ) -> None:
        self.layout, (d, m, batch) = layout, (layout.d, layout.m, layout.batch)
        self.describe = describe or (lambda row, cause: about(row, batch, cause, "row"))

        def table(name: str, width: int) -> Array:
            is_shared = math.prod(np.shape(parameters[name])[:-1]) == 1
            return _flat(parameters[name], (*((1,) * len(batch) if is_shared else batch), width))

        matrices = next((v for name, v in parameters.items() if CORE_AXES[name] == 2), np.eye(d))
        # Rows that share a matrix share its factors.
        own = matrices.shape[:-2]
        which = None if own == batch else _positions(own, batch, slice(None))
        tables = {"mean": table("mean", d), "lower": table("lower", m), "upper": table("upper", m)}
        # The shape of each parameter that the native batch copies just as it was given.
        self.unchanged = {
            name: it.shape
            for name, it in tables.items()
            if np.shape(parameters[name]) == it.shape and parameters[name].dtype == it.dtype
        }
        with self.blaming():
            self.native = _native.Multivariate(
                d,
                [tables["mean"], _flat(matrices, matrices.shape), tables["lower"], tables["upper"]],
                "precision" in parameters,
                which,
                None if constraints is None else _flat(constraints, constraints.shape),
                symmetry_tolerance(matrices.dtype),
            )

    def unchanged_parameters(self) -> dict[str, Array]:
        """Return a copy of each parameter that is listed as `unchanged`."""
        flat = dict(zip(("mean", "lower", "upper"), self.native.parameters(), strict=True))
        return {name: flat[name].reshape(shape) for name, shape in self.unchanged.items()}

    @contextlib.contextmanager
    def blaming(self) -> Iterator[None]:
        """Turn a native error about a row into a ValueError that names the row."""
        try:
            yield
        except _native.BadRow as error:
            raise ValueError(self.describe(*error.args)) from None

    def for_each_piece(
        self,
        shape: Shape,
        first: int,
        work: Callable[[slice, Array | None], None],
        needs_tilts: bool = False,
    ) -> None:
        """Call `work(piece, rows)` on slices that cover the flattened `shape`, where `rows` has the
        batch's row for each vector. The first slice has at most `first` vectors."""
        pace, count = Pace(first), math.prod(shape)
        # Only so many rows keep their set-up, so each run of them gets all its vectors in turn.
        kept = self.native.rows_kept if needs_tilts else count
        period, run = _period(self.layout.batch, shape, kept)
        runs = (
            (again + k, again + min(k + run, period))
            for k in range(0, period if count else 0, run)
            for again in range(0, count, period)
        )
        for start, stop in runs:
            while start < stop:
                piece = slice(start, min(stop, start + min(pace.amount, _MOST_VECTORS)))
                with pace.piece(), self.blaming():
                    work(piece, _positions(self.layout.batch, shape, piece))
                start = piece.stop

    def fill(
        self,
        out: Array,
        place: tuple[int, int, int],
        backend: str,
        sweeps: int | None = None,
        start: Any = None,
        within: tuple[int, Shape] | None = None,
    ) -> None:
        """Fill the contiguous `out` with exact draws at `place`, a (seed, stream, offset), or with
        chains after `sweeps` from `start`. If `out` is part of a larger array, `within` is its
        position there and that array's shape, for error messages."""
        (seed, stream, offset), d = place, self.layout.d
        shape, vectors = out.shape[:-1], out.reshape(-1, d)
        whole, chosen = (len(vectors), sweeps), OneBackend(backend)
        # The unit of work is one sweep of one chain, whose cost is known.
        pace = Pace((1 << 24) // (d * (d + self.layout.m + 100)) + 1)

        def work(piece: slice, rows: Array | None) -> None:
            chains, done = vectors[piece], 0
            if sweeps is not None and start is None:
                self.native.start(chains, rows)
            while True:
                count = min((sweeps or 0) - done, max(1, pace.amount // len(chains)))
                at = seed, stream + done, offset + piece.start
                try:
                    with pace.piece():
                        chosen.ran(self.native.draw(chains, rows, at, count, whole, chosen.name))
                except _native.BadElement as error:
                    (chain, cause), (first, batch) = error.args, within or (0, shape)
                    message = about(first + piece.start + chain, batch, cause, "chain")
                    raise ValueError(message) from None
                done += count
                if done >= (sweeps or 0):
                    return

        def every_piece() -> None:
            if start is not None:
                out[...] = start
            self.for_each_piece(shape, 64 if sweeps is None else 1 << 14, work, sweeps is None)

        # With no vectors, this still refuses a bad backend.
        self.native.draw(vectors[:0], np.empty(0, np.uintp), place, 0, whole, backend)
        chosen.run(every_piece)


def _period(batch: Shape, shape: Shape, kept: int) -> tuple[int, int]:
    """The number of vectors after which more than `kept` rows come round again, and the number of
    consecutive vectors that have no more rows than that. If no such rows recur, both are the number
    of all the vectors."""
    period, rows, padded = 1, 1, (1,) * (len(shape) - len(batch)) + batch
    for own, length in zip(reversed(padded), reversed(shape), strict=True):
        if own < length and rows > kept:
            return period, kept
        period, rows = period * length, rows * own
    return max(period, 1), max(period, 1)


def _positions(own: Shape, shape: Shape, piece: slice) -> Array | None:
    """Return the flat position in the shape `own` of each element in a `piece` of `shape`, to which
    `own` broadcasts. Return None if `own` has only one element."""
    count = math.prod(own)
    if count == 1:
        return None
    if own == shape:
        return np.arange(*piece.indices(count), dtype=np.uintp)
    spread = np.broadcast_to(np.arange(count, dtype=np.uintp).reshape(own), shape)
    positions: Array = spread.flat[piece]
    return positions
