"""Handing arrays to the native code a piece at a time.

That bounds the memory spent on broadcasting and casting, and lets Ctrl-C in between pieces.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ._arguments import FLOAT32, FLOAT64, Array, Column, Shape
from ._messages import about
from ._native import BadElement

# Elements in a piece that has to be copied.
_COPIED = 1 << 18


def fill(
    out: Array,
    columns: Sequence[Column],
    longest: int,
    work: Callable[[Array, Sequence[Column], int], None],
    within: tuple[int, Shape] | None = None,
) -> None:
    """Call `work(out, columns, start)` on consecutive pieces, in C order.

    If `out` is a run of a larger array, `within` is its position there and that array's shape,
    which errors then refer to.
    """
    start = 0
    try:
        in_place = _are_ready([out, *columns], out)
        if in_place and out.size <= longest:
            work(out, columns, 0)
            return
        for piece, parts in (_views if in_place else _copies)(out, columns, longest):
            work(piece, parts, start)
            start += piece.size
    except BadElement as error:
        index, cause = error.args
        first, shape = within or (0, out.shape)
        raise ValueError(about(first + start + index, shape, cause)) from None


def _are_ready(columns: Sequence[Column], out: Array) -> bool:
    dtype, shape = out.dtype, out.shape
    for c in columns:
        if not isinstance(c, float):
            flags = c.flags
            if not (flags.c_contiguous and flags.aligned and c.dtype == dtype and c.shape == shape):
                return False
    return True


def _views(
    out: Array, columns: Sequence[Column], longest: int
) -> Iterator[tuple[Array, list[Column]]]:
    flat = [c if isinstance(c, float) else c.reshape(-1) for c in columns]
    for start in range(0, out.size, longest):
        piece = slice(start, start + longest)
        yield out.reshape(-1)[piece], [c if isinstance(c, float) else c[piece] for c in flat]


def _copies(
    out: Array, columns: Sequence[Column], longest: int
) -> Iterator[tuple[Array, list[Column]]]:
    arrays = [c for c in columns if not isinstance(c, float)]
    # The native code narrows to float32 itself, since it must refuse what does not fit.
    dtypes = [FLOAT32 if a.dtype.char == out.dtype.char == "f" else FLOAT64 for a in arrays]
    layout: list[Any] = ["contig", "aligned"]
    op_flags: list[list[Any]] = [["writeonly", *layout]] + [["readonly", *layout]] * len(arrays)
    with np.nditer(
        [out, *arrays],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=op_flags,
        op_dtypes=[out.dtype, *dtypes],
        order="C",
        casting="same_kind",
        buffersize=min(longest, _COPIED),
    ) as pieces:
        for operands in pieces:
            parts: list[Any] = list(operands) if arrays else [operands]
            piece = parts.pop(0)
            yield piece, [c if isinstance(c, float) else parts.pop(0) for c in columns]
