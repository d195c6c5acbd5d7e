"""Drawing univariate truncated normals into NumPy arrays."""

# So that defining `work` on each call does not build its annotations.
from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _messages, _native, _pieces
from ._arguments import FIELDS, Array, Backend, Column, Method, Seed, Shape, Size
from ._one_backend import OneBackend

# Elements in one native call: a fraction of a second's work, unless every one is extreme.
_LONGEST = 1 << 22
_PLAIN = {float, int, np.float64}


def sample(
    mean: ArrayLike = 0.0,
    sd: ArrayLike = 1.0,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    size: Size = None,
    *,
    seed: Seed = None,
    stream: int = 0,
    offset: int = 0,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    method: Method = "auto",
    out: Array | None = None,
) -> Any:
    """Draw from N(mean, sd**2) restricted to [lower, upper].

    Parameters
    ----------
    mean, sd, lower, upper : array_like
        The mean and standard deviation before truncation, and the bounds. All four broadcast
        together. The bounds are on the data's scale, and may be infinite.
    size : int or tuple of int, optional
        The shape of the result. By default, the shape of `out` or of the parameters.
    seed : int, Generator, BitGenerator, RandomState, SeedSequence or None
        A Generator, BitGenerator or RandomState supplies a new seed for each call. None takes a
        seed from the operating system. A SeedSequence, or an int of more than 64 bits, is hashed to
        64 bits.
    stream : int
        Which of the seed's 2**32 independent random streams to use. In MCMC, for example, pass the
        iteration number.
    offset : int
        The index of the first element. An element's index is `offset` plus its position in C order.
        A draw depends on its index and not on the other elements, so you can split one large call
        into several and get the same values.
    dtype : float32 or float64, optional
        The default is the dtype of `out`. Without `out`, it is float32 if there are array
        parameters and all are float32, and otherwise float64.
    backend : {"auto", "gpu", "cpu", "reference"}
        Where to draw. "auto" uses the CPU, except for a large float32 call when a brief trial shows
        that a hardware GPU is faster. "gpu" supports float64 only on some adapters, which `devices`
        shows. "reference" is a slower, independent implementation, for checking the others.
    method : {"auto", "mazet", "chopin"}
        Which rejection sampler to use. Every method is exact. "mazet" raises ValueError if both
        bounds are finite.
    out : ndarray, optional
        The array to fill with the draws. After an error its contents are undefined, unless it
        shares memory with a parameter, in which case it is unchanged.

    Returns
    -------
    ndarray or scalar
        The draws. The result is a scalar if every parameter is a scalar, and neither `size` nor
        `out` is given.

    Raises
    ------
    ValueError
        If any parameters are invalid. The message gives the first such index and the cause.
    RuntimeError
        If `backend` is "gpu" and there is no GPU adapter, or the device fails.

    Warns
    -----
    RuntimeWarning
        Once per call, if the dtype is float32 and its values are too widely spaced to represent an
        element's distribution well.

    Examples
    --------
    >>> whole = sample(-7.5, lower=0, size=10, seed=1)
    >>> bool((sample(-7.5, lower=0, size=4, seed=1, offset=6) == whole[6:]).all())
    True
    """
    if size is out is dtype is None and {type(mean), type(sd), type(lower), type(upper)} <= _PLAIN:
        seed = _arguments.seed_of(seed)
        draw = _native.one((mean, sd, lower, upper), (seed, stream, offset), backend, method)
        if draw is not None:
            return np.float64(draw)

    law = list(map(_arguments.column, FIELDS, (mean, sd, lower, upper)))
    arrays = [c for c in law if not isinstance(c, float)]
    shapes = [a.shape for a in arrays]
    if out is None:
        chosen = _arguments.result_dtype([a.dtype for a in arrays], dtype)
        draws = np.empty(_arguments.result_shape(shapes, size), chosen)
    else:
        _check_out(out, shapes, size, dtype)
        overlaps = any(np.may_share_memory(out, a) for a in arrays)
        draws = np.empty(out.shape, out.dtype) if overlaps else np.asarray(out)

    place = _arguments.place_of(seed, stream, offset, draws.shape)
    if warning := fill(draws, law, place, backend, method):
        _messages.warn(warning)
    if out is None:
        return draws[()] if size is None and not arrays else draws
    if overlaps:
        out[...] = draws
    return out


def fill(
    out: Array,
    law: Sequence[Column],
    place: tuple[int, int, int],
    backend: str,
    method: str,
    within: tuple[int, Shape] | None = None,
) -> str | None:
    """Fill `out` with draws at `place`, a (seed, stream, offset), and return any first warning. If
    `out` is part of a larger array, `within` is its position there and that array's shape."""
    seed, stream, offset = place
    chosen, warning = OneBackend(backend), None

    def work(piece: Array, columns: Sequence[Column], start: int) -> None:
        nonlocal warning
        at = seed, stream, offset + start
        ran, coarse = _native.fill(piece, columns, at, out.size, chosen.name, method)
        chosen.ran(ran)
        if coarse and not warning:
            first, shape = within or (0, out.shape)
            warning = _messages.about(first + start + coarse[0], shape, coarse[1])

    chosen.run(lambda: _pieces.fill(out, law, _LONGEST, work, within))
    return warning


def _check_out(
    out: object, shapes: list[tuple[int, ...]], size: Size, dtype: DTypeLike | None
) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    _arguments.result_dtype([], out.dtype)
    if dtype is not None and np.dtype(dtype) != out.dtype:
        raise TypeError(f"out has dtype {out.dtype}, not the {np.dtype(dtype)} asked for")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    shape = _arguments.result_shape(shapes, out.shape if size is None else size)
    if shape != out.shape:
        raise ValueError(f"out has shape {out.shape}, not the size {shape} asked for")
