"""The univariate distribution as an object, with SciPy's method names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, SupportsIndex, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _frameworks, _native, _pieces
from ._arguments import FIELDS, Array, Backend, Column, Method, Seed, Size
from ._messages import about
from ._sample import sample

# Elements in one native call: about a second of the slowest function on extreme parameters.
_LONGEST = 1 << 19
_STATISTICS = {"m": "mean", "v": "var", "s": "skewness", "k": "kurtosis"}
# Hessians take longer, and the operands of each piece are copied.
_PIECE = 1 << 16

Differentiable = Literal["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logmass"]


class Parameters(NamedTuple):
    """A distribution's parameters. Each is a float, or a read-only array of its given shape."""

    mean: Any
    sd: Any
    lower: Any
    upper: Any


class TruncatedNormal:
    """N(mean, sd**2) restricted to [lower, upper], like a frozen SciPy distribution.

    The parameters broadcast with each other and with a method's argument. The bounds are on the
    data's scale. `mean` and `sd` describe the normal distribution before truncation. Densities,
    probabilities, quantiles and moments are float64, and keep their relative accuracy in far tails
    and narrow intervals. Invalid parameters raise ValueError.

    >>> dist = TruncatedNormal(mean=-10000, lower=0)
    >>> print(f"{dist.mean():.6e} {dist.sf(0.01):.6e}")
    1.000000e-04 3.719886e-44
    """

    __slots__ = ("_law",)

    def __init__(
        self,
        mean: ArrayLike = 0.0,
        sd: ArrayLike = 1.0,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        self._law = list(map(_arguments.column, FIELDS, (mean, sd, lower, upper)))
        self._evaluate("check")

    @classmethod
    def from_moments(
        cls,
        mean: ArrayLike,
        sd: ArrayLike,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> TruncatedNormal:
        """Return the distribution on [lower, upper] with this `mean` and `sd` after truncation.

        The arguments broadcast. If no truncated normal has these moments, a ValueError says what is
        attainable. With one bound, for instance, `sd` must be less than the distance from `mean` to
        the bound.

        >>> dist = TruncatedNormal.from_moments(1, 0.8, lower=0)
        >>> print(f"{dist.parameters.mean:.4f} {dist.parameters.sd:.4f} {dist.std():.4f}")
        -0.6224 1.5041 0.8000
        """
        given = list(map(_arguments.column, FIELDS, (mean, sd, lower, upper)))
        rows = np.ascontiguousarray(np.stack(np.broadcast_arrays(*given), -1, dtype=np.float64))
        try:
            _native.from_moments(rows)
        except _native.BadElement as error:
            raise ValueError(about(error.args[0], rows.shape[:-1], error.args[1])) from None
        return cls(rows[..., 0].copy(), rows[..., 1].copy(), given[2], given[3])

    @classmethod
    def fit(
        cls, data: ArrayLike, lower: float = -math.inf, upper: float = math.inf
    ) -> TruncatedNormal:
        """Return the maximum-likelihood distribution on [lower, upper] for the sample `data`.

        The bounds are scalars, and are not estimated. The fit matches the data's mean and standard
        deviation, as `from_moments` does, so a ValueError is raised if no truncated normal has
        those moments.

        >>> draws = TruncatedNormal(-1, 2, lower=0).rvs(10**6, seed=1)
        >>> np.round(TruncatedNormal.fit(draws, lower=0).parameters, 1).tolist()
        [-1.0, 2.0, 0.0, inf]
        """
        low, high = _arguments.column("lower", lower), _arguments.column("upper", upper)
        if not (isinstance(low, float) and isinstance(high, float)):
            raise TypeError("fit takes one lower and one upper bound for all the data")
        # Refuses bad bounds, so that any later error about an element is about the data.
        TruncatedNormal(lower=low, upper=high)
        values = np.require(_arguments.column("data", data), np.float64, ["C", "A"])
        try:
            return cls(*_native.fit(values, low, high))
        except _native.BadElement as error:
            raise ValueError(about(error.args[0], values.shape, error.args[1])) from None

    @property
    def parameters(self) -> Parameters:
        """The (mean, sd, lower, upper) that the distribution was made with, as a named tuple."""
        return Parameters(
            *(c if isinstance(c, float) else np.broadcast_to(c, c.shape) for c in self._law)
        )

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # Protocols 0 and 1 refuse slots, but can store what protocol 2 makes of them.
        return super().__reduce_ex__(max(int(protocol), 2))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={c!r}" for name, c in zip(FIELDS, self._law, strict=True))
        return f"TruncatedNormal({values})"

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
        method: Method = "auto",
    ) -> Any:
        """Return random draws of shape `size`, which is by default the shape of the parameters.

        The keywords and the errors are those of `truncnorm_gpu.sample`. `random_state` is SciPy's
        name for `seed`, and giving both raises TypeError.
        """
        mean, sd, lower, upper = self._law
        seed = _arguments.either_seed(seed, random_state)
        return sample(
            mean,
            sd,
            lower,
            upper,
            size,
            seed=seed,
            stream=stream,
            offset=offset,
            dtype=dtype,
            backend=backend,
            method=method,
        )

    def pdf(self, x: ArrayLike) -> Any:
        """Return the probability density at `x`, which is 0 outside the bounds."""
        return self._evaluate("pdf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log of the probability density at `x`, which is -inf outside the bounds."""
        return self._evaluate("logpdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """Return the cumulative distribution function at `x`, P(X <= x)."""
        return self._evaluate("cdf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return the log of the cumulative distribution function at `x`, log P(X <= x)."""
        return self._evaluate("logcdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """Return the survival function at `x`, P(X > x)."""
        return self._evaluate("sf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """Return the log of the survival function at `x`, log P(X > x)."""
        return self._evaluate("logsf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the quantile at probability `q`, which is the inverse of `cdf`.

        Probabilities of 0 and 1 give the bounds, and any outside [0, 1] give NaN.
        """
        return self._evaluate("ppf", q)

    def isf(self, q: ArrayLike) -> Any:
        """Return the inverse survival function at `q`: the x for which P(X > x) = `q`.

        Unlike ``ppf(1 - q)``, it is accurate for a tiny `q`.
        """
        return self._evaluate("isf", q)

    def median(self) -> Any:
        """Return the median of the truncated distribution."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the equal-tailed interval that has probability `confidence`.

        A `confidence` outside [0, 1] raises ValueError.
        """
        share = np.asarray(_arguments.column("confidence", confidence), np.float64)
        if np.any((share < 0) | (share > 1)):
            raise ValueError("confidence must be from 0 to 1")
        tail = (1 - share) / 2
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[Any, Any]:
        """Return the bounds (lower, upper), broadcast to the shape of all the parameters."""
        *_, lower, upper = np.broadcast_arrays(*self._law)
        return lower.astype(np.float64)[()], upper.astype(np.float64)[()]

    def logmass(self) -> Any:
        """Return the log of the probability of [lower, upper] under the untruncated normal.

        This is the log likelihood of an observation that is censored to that interval.
        """
        return self._evaluate("logmass")

    def mean(self) -> Any:
        """Return the mean of the truncated distribution, which is not the `mean` parameter."""
        return self._evaluate("mean")

    def var(self) -> Any:
        """Return the variance of the truncated distribution."""
        return self._evaluate("var")

    def std(self) -> Any:
        """Return the standard deviation after truncation, which is not the `sd` parameter."""
        return self._evaluate("std")

    def entropy(self) -> Any:
        """Return the differential entropy of the truncated distribution, in nats."""
        return self._evaluate("entropy")

    def moment(self, order: int) -> Any:
        """Return the raw moment E[X**order]. `order` must be an int from 0 to 2**32 - 1."""
        return self._evaluate("moment", order=_arguments.unsigned("order", order, 32))

    def stats(self, moments: str = "mv") -> Any:
        """Return the statistics that the letters of `moments` name.

        The letters are "m" for the mean, "v" for the variance, "s" for the skewness and "k" for the
        excess kurtosis, and any other raises ValueError. The results come in that order, in a tuple
        unless there is only one.
        """
        if not set(moments) <= set(_STATISTICS):
            raise ValueError(f"moments must be made of the letters in 'mvsk', not {moments!r}")
        values = [self._evaluate(name) for key, name in _STATISTICS.items() if key in moments]
        return values[0] if len(values) == 1 else tuple(values)

    def kl_divergence(self, other: TruncatedNormal) -> Any:
        """Return the Kullback-Leibler divergence from this distribution to `other`, in nats.

        The result is inf unless the support of `other` contains this distribution's support. The
        parameters of the two broadcast together. To compare with an untruncated normal, pass a
        `TruncatedNormal` with no bounds.

        >>> print(f"{TruncatedNormal(lower=-10).kl_divergence(TruncatedNormal()):.6e}")
        7.619853e-24
        """
        if not isinstance(other, TruncatedNormal):
            raise TypeError(f"other must be a TruncatedNormal, not {type(other).__name__}")
        return _results("kl_divergence", [*self._law, *other._law])[..., 0][()]

    def gradient(self, function: Differentiable, x: ArrayLike | None = None) -> Array:
        """Return the first derivatives of the method that `function` names, along a last axis.

        For "pdf", "logpdf", "cdf", "logcdf", "sf" and "logsf", the derivatives are with respect to
        `x`, mean, sd, lower and upper, in that order. "logmass" takes no `x`, so it has only the
        last four.

        The derivative with respect to an infinite bound is 0. All derivatives are 0 if `x` is
        outside the bounds, if the distribution is a point mass, or if the function is a logarithm
        whose value is infinite.

        >>> TruncatedNormal(lower=0).gradient("logpdf", 2).round(3).tolist()
        [-2.0, 1.202, 3.0, 0.798, -0.0]
        """
        return self._derivatives(function, "gradient", x)

    def hessian(self, function: Differentiable, x: ArrayLike | None = None) -> Array:
        """Return the second derivatives of the method that `function` names.

        They form a symmetric matrix in the last two axes. The arguments, the order of the variables
        and the cases that give 0 are the same as for `gradient`.

        >>> print(f"{TruncatedNormal(-1000, lower=0).hessian('logpdf', 0.001)[1, 1]:.6e}")
        -9.999940e-07
        """
        rows = self._derivatives(function, "hessian", x)
        size = math.isqrt(rows.shape[-1])
        return rows.reshape(*rows.shape[:-1], size, size)

    def _derivatives(self, function: str, kind: str, x: ArrayLike | None) -> Array:
        if function not in (names := get_args(Differentiable)):
            raise ValueError(f"function must be one of {', '.join(names)}, not {function!r}")
        if (x is None) != (function == "logmass"):
            raise TypeError(f"{function} {'needs a' if x is None else 'takes no'} point x")
        point = _arguments.column("x", 0.0 if x is None else x)
        return _results(f"{function}_{kind}", [point, *self._law])

    def _evaluate(self, name: str, x: ArrayLike = 0.0, order: int = 0) -> Any:
        columns = [*self._law, _arguments.column("the argument", x)]
        shapes = [c.shape for c in columns if not isinstance(c, float)]
        out = np.empty(_arguments.result_shape(shapes, None))
        # An array of one value becomes a float, so that a single distribution is set up only once.
        columns = [c if isinstance(c, float) or c.size != 1 else float(c.flat[0]) for c in columns]

        def work(piece: Array, parts: Sequence[Column], _: int) -> None:
            _native.evaluate(piece, parts, name, order)

        _pieces.fill(out, columns, _LONGEST, work)
        return out if shapes else out[()]


def _results(name: str, columns: Sequence[Column]) -> Array:
    """Return one of `_frameworks.FUNCTIONS`, with a last axis for the results of an element."""
    shape = _arguments.result_shape([c.shape for c in columns if not isinstance(c, float)], None)
    out = np.empty((math.prod(shape), _frameworks.FUNCTIONS[name][1]))
    for start in range(0, len(out), _PIECE):
        piece = slice(start, start + _PIECE)
        parts = [
            c if isinstance(c, float) else np.broadcast_to(c, shape).flat[piece] for c in columns
        ]
        operands = [np.asarray(part, np.float64) for part in parts]
        out[piece] = _frameworks.apply(name, (0, 0), operands, out[piece].shape[:1])
    return out.reshape(*shape, out.shape[1])
