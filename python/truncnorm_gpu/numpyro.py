"""A truncated normal for NumPyro that holds in the tails. It needs the ``numpyro`` extra."""

import math
from typing import Any, ClassVar

from . import _hosts

with _hosts.extra("numpyro"):
    from numpyro.distributions import Distribution, constraints

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from numpyro.distributions.util import promote_shapes, validate_sample

from .jax import sample
from .jax._call import evaluate

__all__ = ["TruncatedNormal"]


class TruncatedNormal(Distribution):
    """N(loc, scale²) on ``[low, high]``, in place of ``numpyro.distributions.TruncatedNormal``.

    A bound of None, or an infinite number, is no bound. An array of bounds may mix finite and
    infinite ones at an observed site, but NumPyro cannot transform a latent site so.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "loc": constraints.real,
        "scale": constraints.positive,
        "low": constraints.dependent,
        "high": constraints.dependent,
    }
    reparametrized_params: ClassVar[list[str]] = ["loc", "scale", "low", "high"]
    pytree_aux_fields = ("_is_bounded",)

    def __init__(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        *,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        validate_args: bool | None = None,
    ) -> None:
        law = [loc, scale, -math.inf if low is None else low, math.inf if high is None else high]
        self._is_bounded = _is_bound(law[2]), _is_bound(law[3])
        self.loc, self.scale, self.low, self.high = promote_shapes(*law)
        super().__init__(jnp.broadcast_shapes(*map(np.shape, law)), validate_args=validate_args)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        match self._is_bounded:
            case True, True:
                return constraints.interval(self.low, self.high)
            case True, False:
                return constraints.greater_than_eq(self.low)
            case False, True:
                return constraints.less_than_eq(self.high)
        return constraints.real

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return sample(key, self.loc, self.scale, self.low, self.high, self.shape(sample_shape))

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        return self._evaluate("logpdf", value)

    def cdf(self, value: ArrayLike) -> jax.Array:
        return self._evaluate("cdf", value)

    def icdf(self, q: ArrayLike) -> jax.Array:
        return self._evaluate("ppf", q)

    @property
    def mean(self) -> jax.Array:
        return self._evaluate("mean")

    @property
    def variance(self) -> jax.Array:
        return self._evaluate("variance")

    def entropy(self) -> jax.Array:
        return self._evaluate("entropy")

    def _evaluate(self, name: str, point: ArrayLike = 0) -> jax.Array:
        return evaluate(name, point, self.loc, self.scale, self.low, self.high)


def _is_bound(bound: Any) -> bool:
    return isinstance(bound, jax.core.Tracer) or not np.isinf(bound).all()
