"""A truncated normal for NumPyro that holds in the tails. It needs the ``numpyro`` extra."""

import math
from typing import Any, ClassVar

from .. import _hosts

with _hosts.extra("numpyro"):
    from numpyro.distributions import Distribution, constraints

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from numpyro.distributions.util import promote_shapes, validate_sample

from ..jax import sample
from ..jax._call import evaluate
from ._support import Between

__all__ = ["TruncatedNormal"]


class TruncatedNormal(Distribution):
    """N(loc, scale²) on ``[low, high]``, in place of ``numpyro.distributions.TruncatedNormal``.

    A bound of None, or an infinite one, is no bound. An array may have both kinds.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "loc": constraints.real,
        "scale": constraints.positive,
        "low": constraints.dependent,
        "high": constraints.dependent,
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
        law = [loc, scale, -math.inf if low is None else low, math.inf if high is None else high]
        self.loc, self.scale, self.low, self.high = promote_shapes(*law)
        super().__init__(jnp.broadcast_shapes(*map(np.shape, law)), validate_args=validate_args)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        return Between(self.low, self.high)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        law = self.loc, self.scale, self.low, self.high
        # One that vmap has returned has more axes than it knows of.
        batch = jnp.broadcast_shapes(self.batch_shape, *map(np.shape, law))
        return sample(key, *law, (*sample_shape, *batch))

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
