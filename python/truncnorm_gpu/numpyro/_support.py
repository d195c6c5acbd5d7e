"""An interval whose bounds may be infinite, each element's in its own way.

Under jit nothing can tell which are, so NumPyro's own constraints cannot be chosen among.
"""

from typing import Any

import jax
import jax.numpy as jnp
from numpyro.distributions import constraints
from numpyro.distributions.transforms import Transform, biject_to


class Between(constraints.interval):
    def feasible_like(self, prototype: Any) -> jax.Array:
        return _Onto(self)(jnp.zeros(jnp.shape(prototype)))


class _Onto(Transform):
    """A sigmoid between two bounds, an exponential from one, and the identity with none."""

    def __init__(self, codomain: Between) -> None:
        self._codomain = codomain

    @property
    def codomain(self) -> Between:
        return self._codomain

    def _cases(self) -> tuple[Any, ...]:
        """Where there are two bounds and where one; then that one and its way in; then the width.
        All are finite, since a branch that is not taken still spoils a gradient."""
        low, high = self.codomain.lower_bound, self.codomain.upper_bound
        has_low, has_high = jnp.isfinite(low), jnp.isfinite(high)
        start = jnp.where(has_low, low, jnp.where(has_high, high, 0))
        width = jnp.where(has_low & has_high, high - start, 1)
        return has_low & has_high, has_low ^ has_high, start, jnp.where(has_low, 1, -1), width

    def __call__(self, x: Any) -> jax.Array:
        two, one, start, way, width = self._cases()
        outward = jnp.where(one, start + way * jnp.exp(jnp.where(one, x, 0)), x)
        between = jnp.minimum(start + width * jax.nn.sigmoid(x), self.codomain.upper_bound)
        return jnp.where(two, between, outward)

    def _inverse(self, y: Any) -> jax.Array:
        two, one, start, way, width = self._cases()
        share = jnp.where(two | one, way * (y - start) / width, 0.5)
        return jnp.where(two | one, jnp.log(share) - jnp.log1p(-jnp.where(two, share, 0)), y)

    def log_abs_det_jacobian(self, x: Any, y: Any, intermediates: Any = None) -> jax.Array:
        two, one, _, _, width = self._cases()
        between = jnp.log(width) - jax.nn.softplus(x) - jax.nn.softplus(-x)
        return jnp.where(two, between, jnp.where(one, x, 0))

    def tree_flatten(self) -> Any:
        return (self._codomain,), (("_codomain",), {})


biject_to.register(Between, _Onto)
