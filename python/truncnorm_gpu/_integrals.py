"""The likelihoods, gradients and moments of a multivariate batch, as arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arguments
from ._arguments import Array, Seed, Shape
from ._rows import Rows


@dataclass(frozen=True, eq=False)
class Gradients:
    """The log likelihood and its gradient, for each distribution in a multivariate batch.

    Attributes
    ----------
    value, standard_error : shape (...)
        The log likelihood, and the standard error of its estimate.
    mean, lower, upper : shape (..., d)
        The derivatives with respect to the mean and the bounds. With constraints, `lower` and
        `upper` have shape (..., m). The derivative with respect to an infinite bound is 0. If the
        log likelihood is -inf, all its derivatives are 0.
    cov : shape (..., d, d)
        The derivatives with respect to the covariance, even if a precision was given. Each matrix
        is symmetric, and a small change in the covariance adds ``(cov * change).sum()`` to the log
        likelihood.
    """

    value: Any
    standard_error: Any
    mean: Array
    cov: Array
    lower: Array
    upper: Array


def likelihood(rows: Rows, seed: Seed, points: int | None, is_censored: bool) -> tuple[Any, Any]:
    """Return each row's log likelihood and its standard error."""
    (pairs,) = _for_each_row(rows, [(2,)], rows.native.likelihood, seed, points, is_censored)
    return pairs[..., 0][()], pairs[..., 1][()]


def unless_missed(value: Any, standard_error: Any) -> Any:
    """NaN in place of the -inf of a region that is not empty, but that no point fell in."""
    return np.where(standard_error == np.inf, np.nan, value)[()]


def gradients(rows: Rows, seed: Seed, points: int | None, is_censored: bool) -> Gradients:
    d, m = rows.layout.d, rows.layout.m
    cores: list[Shape] = [(2,), (d,), (d, d), (m,), (m,)]
    pairs, *rest = _for_each_row(rows, cores, rows.native.likelihood, seed, points, is_censored)
    return Gradients(pairs[..., 0][()], pairs[..., 1][()], *rest)


def moments(rows: Rows, seed: Seed, points: int | None) -> list[Array]:
    """Return the means and the covariances."""
    d = rows.layout.d
    return _for_each_row(rows, [(d,), (d, d)], rows.native.moments, seed, points)


def _for_each_row(
    rows: Rows,
    cores: list[Shape],
    method: Callable[..., None],
    seed: Seed,
    points: int | None,
    *options: bool,
) -> list[Array]:
    """Have a native `method` fill an array for each of `cores`, the shapes of a row's results."""
    count = None if points is None else _arguments.unsigned("points", points, 31)
    integration, batch = (_arguments.seed_of(seed), count), rows.layout.batch
    results = [np.empty((math.prod(batch), *core)) for core in cores]

    def work(piece: slice, chosen: Array | None) -> None:
        method([result[piece] for result in results], chosen, integration, *options)

    # A row of two bounds takes a fraction of a microsecond, and any other a thousand times as long.
    rows.for_each_piece(batch, 4096 if rows.layout.m <= 2 else 1, work)
    return [result.reshape(*batch, *core) for result, core in zip(results, cores, strict=True)]
