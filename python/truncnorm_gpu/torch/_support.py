"""An interval whose bounds may be infinite, each element's in its own way."""

import torch
from torch import Tensor
from torch.distributions import Transform, biject_to, constraints, transform_to
from torch.nn.functional import softplus


class Between(constraints.interval):
    pass


class _Onto(Transform):
    """A sigmoid between two bounds, an exponential from one, and the identity with none."""

    domain = constraints.real
    bijective = True

    def __init__(self, codomain: Between) -> None:
        super().__init__()
        low, high = codomain.lower_bound, codomain.upper_bound
        has_low, has_high = low.isfinite(), high.isfinite()
        self.codomain, self._high = codomain, high
        self._two, self._one = has_low & has_high, has_low ^ has_high
        # All are finite, since a branch that is not taken still spoils a gradient.
        self._start = low.where(has_low, high.where(has_high, 0))
        self._width = (high - self._start).where(self._two, 1)
        self._way = torch.where(self._one & has_high, -1, 1)

    @property
    def sign(self) -> Tensor:  # type: ignore[override, unused-ignore]
        return self._way

    def _call(self, x: Tensor) -> Tensor:
        outward = (self._start + self._way * x.where(self._one, 0).exp()).where(self._one, x)
        between = (self._start + self._width * x.sigmoid()).minimum(self._high)
        return between.where(self._two, outward)

    def _inverse(self, y: Tensor) -> Tensor:
        is_bounded = self._two | self._one
        share = (self._way * (y - self._start) / self._width).where(is_bounded, 0.5)
        return (share.log() - (-share.where(self._two, 0)).log1p()).where(is_bounded, y)

    def log_abs_det_jacobian(self, x: Tensor, y: Tensor) -> Tensor:
        between = self._width.log() - softplus(x) - softplus(-x)
        return between.where(self._two, x.where(self._one, 0))


biject_to.register(Between, _Onto)
transform_to.register(Between, _Onto)
