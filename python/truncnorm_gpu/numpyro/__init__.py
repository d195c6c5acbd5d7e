"""A truncated normal for NumPyro that is accurate in far tails. It needs the ``numpyro`` extra."""

import math
from typing import Any, ClassVar

from .. import _frameworks

with _frameworks.extra("numpyro"):
    from numpyro.distributions import Distribution, Normal, constraints, kl_divergence

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from numpyro.distributions.util import promote_shapes, validate_sample

from ..jax import sample
from ..jax._call import evaluate
from . import _support
from ._multivariate import MultivariateTruncatedNormal

__all__ = ["MultivariateTruncatedNormal", "TruncatedNormal"]


class TruncatedNormal(Distribution):
    """The normal distribution N(loc, scale²), restricted to ``[low, high]``.

    This class replaces ``numpyro.distributions.TruncatedNormal``, and takes the same arguments,
    which broadcast. A bound that is None or infinite leaves that side unbounded, and an array may
    mix finite and infinite bounds. Validation raises ValueError unless `loc` is finite, `scale` is
    positive, and some real number lies between the bounds. Without validation, an element with
    invalid parameters gives NaN.

    Every method has first derivatives with respect to all four parameters. `log_prob`, `cdf`,
    `log_cdf`, `sf`, `log_sf` and `log_mass` have second derivatives too. Higher derivatives raise
    NotImplementedError. NumPyro's `kl_divergence` takes two of these distributions, or one and a
    `Normal`.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "loc": constraints.real,
        "scale": constraints.positive,
        "low": constraints.dependent(is_discrete=False, event_dim=0),
        "high": constraints.dependent(is_discrete=False, event_dim=0),
    }
    reparametrized_params: ClassVar[list[str]] = ["loc", "scale", "low", "high"]

    def __init__(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        *,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        validate_args: bool | None = None,
    ) -> None:
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        parameters = loc, scale, low, high
        shape = jnp.broadcast_shapes(*map(np.shape, parameters))
        self.loc, self.scale = promote_shapes(loc, scale, shape=shape)
        # Bounds that are constants stay so under jit, since the support depends on their values.
        with jax.ensure_compile_time_eval():
            self.low, self.high = promote_shapes(low, high, shape=shape)
        super().__init__(shape, validate_args=validate_args)

    def validate_args(self, strict: bool = True) -> None:
        """Raises ValueError for invalid parameters.

        Traced parameters cannot be checked, and raise RuntimeError if `strict` is true.
        """
        super().validate_args(strict)
        _support.validate_bounds("TruncatedNormal", self.low, self.high, strict)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        """The constraint for ``[low, high]``. It is one of NumPyro's own, unless a bound is traced
        or is finite in only some elements."""
        return _support.interval(self.low, self.high)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Returns exact, reparameterised draws of shape ``sample_shape + batch_shape``."""
        parameters = self.loc, self.scale, self.low, self.high
        # A distribution that vmap has returned has parameters with more axes than its batch_shape.
        batch = jnp.broadcast_shapes(self.batch_shape, *map(np.shape, parameters))
        return sample(key, *parameters, (*sample_shape, *batch))

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """Returns the log density at `value`, which is -inf outside the bounds."""
        return self._evaluate("logpdf", value)

    def cdf(self, value: ArrayLike) -> jax.Array:
        """Returns the cumulative distribution function, P(X <= `value`)."""
        return self._evaluate("cdf", value)

    def log_cdf(self, value: ArrayLike) -> jax.Array:
        """Returns log P(X <= `value`), which stays finite where `cdf` underflows."""
        return self._evaluate("logcdf", value)

    def sf(self, value: ArrayLike) -> jax.Array:
        """Returns P(X > `value`). Unlike ``1 - cdf``, it is accurate far into the upper tail."""
        return self._evaluate("sf", value)

    def log_sf(self, value: ArrayLike) -> jax.Array:
        """Returns log P(X > `value`), which stays finite where `sf` underflows."""
        return self._evaluate("logsf", value)

    def log_mass(self) -> jax.Array:
        """Returns the log probability of ``[low, high]`` under the untruncated normal."""
        return self._evaluate("logmass")

    def icdf(self, q: ArrayLike) -> jax.Array:
        """Returns the quantile at the probability `q`, or NaN if that is outside [0, 1]."""
        return self._evaluate("ppf", q)

    @property
    def mean(self) -> jax.Array:
        """The mean after truncation, which is not `loc`."""
        return self._evaluate("mean")

    @property
    def variance(self) -> jax.Array:
        """The variance after truncation."""
        return self._evaluate("variance")

    def entropy(self) -> jax.Array:
        """Returns the differential entropy, in nats."""
        return self._evaluate("entropy")

    def _evaluate(self, name: str, point: ArrayLike = 0) -> jax.Array:
        return evaluate(name, point, self.loc, self.scale, self.low, self.high)


def _parameters(it: Any) -> tuple[ArrayLike, ...]:
    bounds = (it.low, it.high) if isinstance(it, TruncatedNormal) else (-math.inf, math.inf)
    return it.loc, it.scale, *bounds


@kl_divergence.register(TruncatedNormal, TruncatedNormal)
@kl_divergence.register(TruncatedNormal, Normal)
@kl_divergence.register(Normal, TruncatedNormal)
def _kl_divergence(p: Any, q: Any) -> jax.Array:
    """Returns KL(p || q), which is inf unless the support of `q` contains that of `p`."""
    return evaluate("kl_divergence", *_parameters(p), *_parameters(q))
