"""The multivariate truncated normal as a NumPyro distribution."""

import contextlib
import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, MultivariateNormal, constraints
from numpyro.distributions.util import validate_sample

from .. import _arguments
from .._arguments import Shape
from .._vector_operation import CORE_AXES, point_count
from ..jax._multivariate import Values, checked, integrate, multivariate_sample
from . import _support


class MultivariateTruncatedNormal(Distribution):
    """The normal distribution N(loc, covariance_matrix), restricted to ``low <= x <= high``.

    Give one of `covariance_matrix`, `precision_matrix` and `scale_tril`, of shape (..., d, d). The
    other parameters have shape (..., d), or are numbers, and the leading axes broadcast. A bound
    that is None or infinite leaves that side unbounded, and equal bounds fix a coordinate. `points`
    and `seed` are those of `truncnorm_gpu.jax.multivariate_logmass`, and control the quasi-Monte
    Carlo estimate of the normalising constant. `mean` and `variance` are estimated with the same
    seed.

    `log_prob` has first derivatives with respect to its argument and every parameter. Draws are
    exact, and are not reparameterised. All the work is done on the CPU.

    Validation raises ValueError unless `loc` is finite, the matrix is positive definite, and some
    real number lies between each pair of bounds. Without validation, a distribution in the batch
    that has invalid parameters gives NaN.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "loc": constraints.real_vector,
        "covariance_matrix": constraints.positive_definite,
        "low": constraints.dependent(is_discrete=False, event_dim=1),
        "high": constraints.dependent(is_discrete=False, event_dim=1),
    }
    pytree_aux_fields = ("points", "seed")

    def __init__(
        self,
        loc: Values = 0.0,
        covariance_matrix: "Values | None" = None,
        low: "Values | None" = None,
        high: "Values | None" = None,
        *,
        precision_matrix: "Values | None" = None,
        scale_tril: "Values | None" = None,
        points: int | None = None,
        seed: int = 0,
        validate_args: bool | None = None,
    ) -> None:
        matrix = _one_of(covariance_matrix, precision_matrix, scale_tril)
        bounds = -math.inf if low is None else low, math.inf if high is None else high
        # Constants stay so under jit, since the support depends on the bounds' values.
        with jax.ensure_compile_time_eval():
            (mean, cov, lower, upper), batch = checked([loc, matrix, *bounds])
            if covariance_matrix is None:
                form = {"precision_matrix" if scale_tril is None else "scale_tril": cov}
                cov = MultivariateNormal(**form, validate_args=validate_args).covariance_matrix
            d = cov.shape[-1]
            self.loc, self.covariance_matrix, self.low, self.high = (
                jnp.broadcast_to(
                    it, jnp.broadcast_shapes(it.shape, (1,) * len(batch) + (d,) * core)
                )
                for it, core in zip([mean, cov, lower, upper], CORE_AXES, strict=True)
            )
        self.points = point_count(points) or None
        self.seed = _arguments.unsigned("seed", seed, 64)
        super().__init__(batch, (d,), validate_args=validate_args)

    @classmethod
    def infer_shapes(
        cls,
        loc: Shape = (),
        covariance_matrix: Shape | None = None,
        low: Shape | None = None,
        high: Shape | None = None,
        *,
        precision_matrix: Shape | None = None,
        scale_tril: Shape | None = None,
    ) -> tuple[Shape, Shape]:
        """Returns the batch shape and the event shape that parameters of these shapes give."""
        matrix = _one_of(covariance_matrix, precision_matrix, scale_tril)
        shape = jnp.broadcast_shapes(loc, matrix[:-1], low or (), high or ())
        return shape[:-1], shape[-1:]

    def validate_args(self, strict: bool = True) -> None:
        """Raises ValueError for invalid parameters.

        Traced parameters cannot be checked, and raise RuntimeError if `strict` is true.
        """
        super().validate_args(strict)
        _support.validate_bounds("MultivariateTruncatedNormal", self.low, self.high, strict)

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> Any:
        """The constraint ``low <= x <= high``.

        `biject_to` accepts it, even with traced or infinite bounds.
        """
        return constraints.independent(_support.interval(self.low, self.high), 1)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Returns exact draws of shape ``sample_shape + batch_shape + event_shape``.

        The draws come from rejection sampling. A distribution whose acceptance rate would be below
        1e-4 gives NaN.
        """
        # A distribution that vmap has returned has parameters with more axes than its batch_shape.
        (mean, cov, lower, upper), batch = checked(jax.lax.stop_gradient(self._parameters()))
        shape = (*sample_shape, *jnp.broadcast_shapes(self.batch_shape, batch))
        return multivariate_sample(key, mean, cov, lower, upper, shape)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """Returns the log density at `value`.

        If equal bounds fix some coordinates, this is the density of the others.

        Outside the bounds, the result is -inf.
        """
        x, mass = jnp.asarray(value), self._integrate("censored_logpdf", self.points)[..., 0]
        normal = MultivariateNormal(self.loc, self.covariance_matrix, validate_args=False)
        is_outside = ((x < self.low) | (x > self.high) | jnp.isinf(x)).any(-1)
        return jnp.where(is_outside & ~jnp.isnan(mass), -jnp.inf, normal.log_prob(x) - mass)

    @property
    def mean(self) -> jax.Array:
        """The mean after truncation, which is not `loc`. It has no derivatives."""
        return self._integrate("moments", None)[..., : self.event_shape[0]]

    @property
    def variance(self) -> jax.Array:
        """The variance of each coordinate after truncation. It has no derivatives."""
        d = self.event_shape[0]
        return self._integrate("moments", None)[..., d :: d + 1]

    def _parameters(self) -> list[jax.Array]:
        return [self.loc, self.covariance_matrix, self.low, self.high]

    def _integrate(self, name: str, points: int | None) -> jax.Array:
        # A prior with constant parameters is integrated while it is traced, and not at each step.
        is_traced = any(isinstance(it, jax.core.Tracer) for it in self._parameters())
        with contextlib.nullcontext() if is_traced else jax.ensure_compile_time_eval():
            return integrate(name, self._parameters(), points, self.seed)


def _one_of(*matrices: Any) -> Any:
    given = [it for it in matrices if it is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of covariance_matrix, precision_matrix and scale_tril")
    return given[0]
