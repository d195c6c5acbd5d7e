"""The law as an object, with SciPy's method names."""

import math
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _native, _pieces
from ._arguments import FIELDS, Backend, Method, Seed, Size
from ._sample import sample

# Elements in one native call: a fraction of a second of the slowest function.
_LONGEST = 1 << 17


class TruncatedNormal:
    """N(mean, sd**2) restricted to [lower, upper], like a frozen SciPy distribution.

    The parameters broadcast with each other and with a method's argument. The bounds are on the
    data's scale. The functions give float64, and hold their relative accuracy in far tails and
    narrow intervals. Parameters that describe no law raise ValueError.

    >>> law = TruncatedNormal(mean=-10000, lower=0)
    >>> print(f"{law.mean():.6e} {law.sf(0.01):.6e}")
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
        """Draws, as from `sample`. `random_state` is SciPy's name for `seed`."""
        if seed is not None and random_state is not None:
            raise TypeError("give seed or random_state, not both")
        mean, sd, lower, upper = self._law
        seed = random_state if seed is None else seed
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
        """The density."""
        return self._evaluate("pdf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of the density."""
        return self._evaluate("logpdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._evaluate("cdf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X <= x)."""
        return self._evaluate("logcdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        return self._evaluate("sf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x)."""
        return self._evaluate("logsf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the bounds at 0 and 1, and NaN outside [0, 1]."""
        return self._evaluate("ppf", q)

    def mean(self) -> Any:
        """The mean of the truncated law, which is not the `mean` parameter."""
        return self._evaluate("mean")

    def var(self) -> Any:
        """The variance."""
        return self._evaluate("var")

    def std(self) -> Any:
        """The standard deviation."""
        return self._evaluate("std")

    def entropy(self) -> Any:
        """The differential entropy, in nats."""
        return self._evaluate("entropy")

    def _evaluate(self, name: str, x: ArrayLike = 0.0) -> Any:
        columns = [*self._law, _arguments.column("the argument", x)]
        shapes = [c.shape for c in columns if not isinstance(c, float)]
        out = np.empty(_arguments.result_shape(shapes, None))
        _pieces.fill(
            out, columns, _LONGEST, lambda piece, parts, _: _native.evaluate(piece, parts, name)
        )
        return out if shapes else out[()]
