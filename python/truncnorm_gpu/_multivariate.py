"""The multivariate truncated normal distribution, for NumPy arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _integrals, _vectors
from ._arguments import Array, Backend, Seed, Size
from ._integrals import Gradients
from ._rows import Rows


class MultivariateTruncatedNormal:
    """N(mean, cov) restricted to ``lower <= x <= upper``, or to ``lower <= A @ x <= upper``.

    Parameters
    ----------
    mean, lower, upper : array_like, shape (..., d)
        The mean before truncation, and the bounds. Equal bounds fix a coordinate or a constraint.
        With `constraints`, the bounds have shape (..., m).
    cov, precision : array_like, shape (..., d, d)
        The covariance before truncation, or its inverse. The default is the identity. With a
        singular `cov`, probabilities and moments are available, but densities and draws are not.
    constraints : array_like, shape (m, d), optional
        The matrix A.

    The leading axes broadcast together to give a batch of distributions, each of which is called a
    row. The dimension d can be at most 512. The parameters are copied, and a ValueError names any
    row whose parameters are invalid.

    >>> dist = MultivariateTruncatedNormal([0, 0], [[1, 0.5], [0.5, 1]], lower=0)
    >>> dist.rvs(1000, seed=1).shape
    (1000, 2)
    >>> print(f"{np.exp(dist.logmass()[0]):.4f}")
    0.3333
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
        given = {name: _arguments.column(name, values) for name, values in given.items()}
        matrix = None if constraints is None else _arguments.column("constraints", constraints)
        self._rows = Rows(given, matrix, _vectors.layout(given, matrix))
        # A pickle needs the arguments, and the native batch already has a copy of some.
        self._given = {
            name: values.copy() if isinstance(values, np.ndarray) else values
            for name, values in (given | {"constraints": matrix}).items()
            if name not in self._rows.unchanged
        }

    def __getstate__(self) -> dict[str, Any]:
        return self._given | self._rows.unchanged_parameters()

    def __setstate__(self, given: dict[str, Any]) -> None:
        MultivariateTruncatedNormal.__init__(self, **given)

    def __repr__(self) -> str:
        layout = self._rows.layout
        return f"<MultivariateTruncatedNormal of dimension {layout.d}, batch shape {layout.batch}>"

    def rvs(
        self,
        size: Size = None,
        random_state: Seed = None,
        *,
        seed: Seed = None,
        stream: int = 0,
        offset: int = 0,
        dtype: DTypeLike | None = None,
        backend: Backend = "auto",
    ) -> Array:
        """Return exact, independent draws, in an array of shape (*size, d).

        `size` is by default the batch's shape, which must broadcast to it. The keywords are those
        of `truncnorm_gpu.sample`, except that `offset` counts whole vectors. `random_state` is
        SciPy's name for `seed`.

        The draws come from rejection sampling. A ValueError is raised if the acceptance rate would
        be below 1e-4, or if the constraints are linearly dependent. Use `gibbs` in those cases.
        """
        seed = _arguments.either_seed(seed, random_state)
        shape, chosen = self._rows.layout.result(size, dtype)
        place = _arguments.place_of(seed, stream, offset, shape)
        draws = np.empty((*shape, self._rows.layout.d), chosen)
        self._rows.fill(draws, place, backend)
        return draws

    def gibbs(
        self,
        size: Size = None,
        *,
        sweeps: int,
        start: ArrayLike | None = None,
        seed: Seed = None,
        stream: int = 0,
        offset: int = 0,
        dtype: DTypeLike | None = None,
        backend: Backend = "auto",
    ) -> Array:
        """Return the states of `size` chains after `sweeps` Gibbs sweeps, with shape (*size, d).

        This is MCMC, so the states are not exact draws. They converge to the distribution at a rate
        that depends on its correlations. The chains begin at `start`, of shape (..., d), or else at
        a point that is found inside the region. `size` is by default the shape that the batch and
        `start` broadcast to, and the other keywords are those of `truncnorm_gpu.sample`. Sweep k
        uses the random stream ``stream + k``, so a later call can carry on where this one ends:

        >>> dist = MultivariateTruncatedNormal([0, 0], lower=0)
        >>> half = dist.gibbs(4, sweeps=5, seed=1)
        >>> rest = dist.gibbs(sweeps=5, start=half, seed=1, stream=5)
        >>> bool((rest == dist.gibbs(4, sweeps=10, seed=1)).all())
        True
        """
        points = None if start is None else _arguments.column("start", start)
        shape, chosen = self._rows.layout.result(size, dtype, "start", points)
        count = _arguments.sweeps_of(sweeps, stream)
        place = _arguments.place_of(seed, stream, offset, shape)
        chains = np.empty((*shape, self._rows.layout.d), chosen)
        self._rows.fill(chains, place, backend, count, points)
        return chains

    def logmass(self, *, seed: Seed = 0, points: int | None = None) -> tuple[Any, Any]:
        """Return each row's log probability of the region, and the standard error of that log.

        The probability is that of the untruncated normal. If at most two coordinates are bounded,
        the log is accurate to eleven digits. Otherwise it is estimated by quasi-Monte Carlo, and
        `points` is the number of integration points, rounded up to a power of two. The default is
        4096, or more for a row that needs them. Up to d = 10, the default aims for an error of
        about 2e-6 in the probability itself. Calls with the same seed give the same result.

        Near a probability of 1 the log keeps its relative accuracy, so ``-expm1(log)`` gives an
        accurate probability of falling outside the region, such as a small p-value. An empty region
        gives -inf. The covariance may be singular, and there may be more constraints than
        coordinates.
        """
        return _integrals.likelihood(self._rows, seed, points, is_censored=False)

    def logmass_gradient(self, *, seed: Seed = 0, points: int | None = None) -> Gradients:
        """Return the result of `logmass`, and its gradient with respect to each row's parameters.

        Up to d = 25, the default `points` keeps the gradient's relative error within 0.5%, in norm.

        >>> dist = MultivariateTruncatedNormal([0, 0, 0], lower=[0, 0, -np.inf])
        >>> dist.logmass_gradient().mean.round(4)
        array([0.7979, 0.7979, 0.    ])
        """
        return _integrals.gradients(self._rows, seed, points, is_censored=False)

    def censored_logpdf(self, *, seed: Seed = 0, points: int | None = None) -> Any:
        """Return the log likelihood of a partly censored observation, for each row.

        The observation is a draw from the untruncated normal, and the bounds say what is known of
        it. A coordinate with equal bounds was observed at that value, and any other is known only
        to lie between its bounds. The result is the log density of the observed coordinates, plus
        the log probability of the others given them. The keywords are those of `logmass`.
        """
        found = _integrals.likelihood(self._rows, seed, points, is_censored=True)
        return _integrals.unless_missed(*found)

    def censored_logpdf_gradient(self, *, seed: Seed = 0, points: int | None = None) -> Gradients:
        """Return the result of `censored_logpdf`, with its standard error and its derivatives.

        The derivative with respect to an observed value is split equally between its two bounds.
        """
        return _integrals.gradients(self._rows, seed, points, is_censored=True)

    def mean(self, *, seed: Seed = 0, points: int | None = None) -> Array:
        """Return each row's mean after truncation, with shape (..., d).

        It is estimated by quasi-Monte Carlo, and the keywords are those of `logmass`. The default
        uses 32,768 points or more, and is accurate to 1% of a standard deviation.
        """
        return _integrals.moments(self._rows, seed, points)[0]

    def cov(self, *, seed: Seed = 0, points: int | None = None) -> Array:
        """Return each row's covariance after truncation, with shape (..., d, d).

        It is estimated as `mean` is, and by default each entry is accurate to 0.02 times the
        product of the two standard deviations.
        """
        return _integrals.moments(self._rows, seed, points)[1]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at the vectors `x`, of shape (..., d), as ``exp(logpdf(x))``."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density at the vectors `x`, of shape (..., d).

        The normalising constant is an estimate, with the same error as `logmass` has by default.
        Where equal bounds fix some coordinates of a box, the result is the density of the others.
        """
        points = _arguments.column("x", x)
        shape, _ = self._rows.layout.result(None, None, "x", points)
        d, values = self._rows.layout.d, np.empty(shape)
        spread = np.broadcast_to(points, (*shape, d)).reshape(-1, d)

        def work(piece: slice, rows: Array | None) -> None:
            vectors = np.require(spread[piece], np.float64, ["C", "A"])
            self._rows.native.logpdf(values.reshape(-1)[piece], rows, vectors)

        self._rows.for_each_piece(shape, 16, work)
        return values[()]

    def acceptance(self) -> Any:
        """Return, for each row, an estimate of the fraction of proposals that `rvs` accepts."""
        shares = np.empty(self._rows.layout.batch)

        def work(piece: slice, rows: Array | None) -> None:
            shares.reshape(-1)[piece] = self._rows.native.acceptance(rows)

        self._rows.for_each_piece(shares.shape, 16, work)
        return shares[()]
