"""The multivariate truncated normal as a `torch.distributions.Distribution`."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.distributions import Distribution, MultivariateNormal, constraints

from .. import _arguments
from .._vector_operation import point_count
from . import _support
from ._devices import CPU
from ._likelihoods import censored_logpdf, checked, evaluate, integrate
from ._operator import new_key


class MultivariateTruncatedNormal(Distribution):
    """The normal distribution N(loc, covariance_matrix), restricted to ``low <= x <= high``.

    Give one of `covariance_matrix`, `precision_matrix` and `scale_tril`, of shape (..., d, d). The
    other parameters have shape (..., d), or are numbers, and the leading axes broadcast. A bound
    may be infinite, and equal bounds fix a coordinate. `points` and `seed` are those of
    `multivariate_logmass`, and control the quasi-Monte Carlo estimate of the normalising constant.
    `mean` and `variance` are estimated with the same seed.

    `log_prob` has first derivatives with respect to its argument and every parameter. Draws are
    exact, follow `torch.manual_seed`, and are not reparameterised. All the work is done on the CPU,
    and results are returned on the parameters' device.

    With `validate_args`, a ValueError is raised for a `loc` that is not finite, a matrix that is
    not positive definite, and bounds with no real number between them.
    """

    arg_constraints: Any = {  # noqa: RUF012
        "loc": constraints.real_vector,
        "covariance_matrix": constraints.positive_definite,
        "low": constraints.dependent(is_discrete=False, event_dim=1),
        "high": constraints.dependent(is_discrete=False, event_dim=1),
    }
    has_rsample = False

    def __init__(
        self,
        loc: Tensor | float = 0.0,
        covariance_matrix: Tensor | None = None,
        low: Tensor | float = -math.inf,
        high: Tensor | float = math.inf,
        *,
        precision_matrix: Tensor | None = None,
        scale_tril: Tensor | None = None,
        points: int | None = None,
        seed: int = 0,
        validate_args: bool | None = None,
    ) -> None:
        matrices = [
            it for it in (covariance_matrix, precision_matrix, scale_tril) if it is not None
        ]
        if len(matrices) != 1:
            raise ValueError(
                "give exactly one of covariance_matrix, precision_matrix and scale_tril"
            )
        (mean, matrix, lower, upper), batch = checked([loc, matrices[0], low, high])
        if covariance_matrix is None:
            precision, factor = (matrix, None) if scale_tril is None else (None, matrix)
            origin = matrix.new_zeros(matrix.shape[-1])
            normal = MultivariateNormal(origin, None, precision, factor, validate_args)
            matrix = normal.covariance_matrix
        # These are not broadcast, so that rows which share a matrix share the work on it.
        self._parameters = [mean, matrix, lower, upper]
        self.points = point_count(points) or None
        self.seed = _arguments.unsigned("seed", seed, 64)
        self._expand_parameters(batch)
        super().__init__(batch, matrix.shape[-1:], validate_args=validate_args)
        if self._validate_args:
            if not torch._is_all_true(mean.isfinite()):
                raise ValueError(f"loc must be finite, but is {mean}")
            if not torch._is_all_true((lower <= upper) & (lower < math.inf) & (upper > -math.inf)):
                raise ValueError(
                    "the bounds must satisfy low <= high, low < inf and high > -inf, "
                    f"but low is {lower} and high is {upper}"
                )

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> constraints.Constraint:
        """The constraint ``low <= x <= high``.

        `biject_to` and `transform_to` accept it, even with infinite bounds.
        """
        return constraints.independent(_support.Between(self.low, self.high), 1)

    def expand(
        self, batch_shape: Sequence[int], _instance: Any = None
    ) -> "MultivariateTruncatedNormal":
        """Returns this distribution with its parameters expanded to `batch_shape`.

        The parameters are not copied. If they do not broadcast to that shape, a RuntimeError is
        raised.
        """
        new: MultivariateTruncatedNormal
        new = self._get_checked_instance(MultivariateTruncatedNormal, _instance)
        new._parameters, new.points, new.seed = self._parameters, self.points, self.seed
        new._expand_parameters(batch_shape)
        Distribution.__init__(new, torch.Size(batch_shape), self.event_shape, validate_args=False)
        new._validate_args = self._validate_args
        return new

    def sample(self, sample_shape: Sequence[int] = ()) -> Tensor:
        """Returns exact draws of shape ``sample_shape + batch_shape + event_shape``.

        The draws come from rejection sampling. A distribution whose acceptance rate would be below
        1e-4 gives NaN.
        """
        shape, constants = (
            [*sample_shape, *self.batch_shape],
            [it.detach() for it in self._parameters],
        )
        return evaluate("multivariate_sample", shape, 0, new_key(CPU), constants)

    def log_prob(self, value: Tensor) -> Tensor:
        """Returns the log density at `value`.

        If equal bounds fix some coordinates, this is the density of the others.

        A value outside the box raises ValueError under validation, and otherwise gives -inf.
        """
        if self._validate_args:
            self._validate_sample(value)
        mean, cov, lower, upper = self._parameters
        mass = censored_logpdf(mean, cov, lower, upper, points=self.points, seed=self.seed)
        density = MultivariateNormal(mean, cov, validate_args=False).log_prob(value) - mass
        is_outside = ((value < self.low) | (value > self.high) | value.isinf()).any(-1)
        return torch.where(is_outside & ~mass.isnan(), -math.inf, density)

    @property
    def mean(self) -> Tensor:
        """The mean after truncation, which is not `loc`. It has no derivatives."""
        return self._moments()[..., : self.event_shape[0]]

    @property
    def variance(self) -> Tensor:
        """The variance of each coordinate after truncation. It has no derivatives."""
        d = self.event_shape[0]
        return self._moments()[..., d :: d + 1]

    def _moments(self) -> Tensor:
        moments = integrate("moments", self._parameters, None, self.seed)
        return moments.expand(*self.batch_shape, moments.shape[-1])

    def _expand_parameters(self, batch_shape: Sequence[int]) -> None:
        mean, cov, lower, upper = self._parameters
        shape = (*batch_shape, cov.shape[-1])
        self.loc, self.low, self.high = mean.expand(shape), lower.expand(shape), upper.expand(shape)
        self.covariance_matrix = cov.expand(*shape, shape[-1])
