"""The distribution."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import torch
from torch import Tensor
from torch.distributions import Distribution, biject_to, constraints, transform_to

from ._operator import evaluate, new_key, rounded_inward

_NAMES = ("loc", "scale", "low", "high")


class _AtMost(constraints.less_than):
    """A draw may round onto its bound, which PyTorch's own constraint would refuse."""

    def check(self, value: Tensor) -> Any:
        return value <= self.upper_bound


for _registry in biject_to, transform_to:
    _registry.register(_AtMost, lambda it: biject_to(constraints.less_than(it.upper_bound)))


class TruncatedNormal(Distribution):
    """N(loc, scale²) on ``[low, high]``, where the bounds are on the data's scale.

    Everything has first derivatives by all four parameters, and draws follow `torch.manual_seed`.
    Without validation, parameters that describe no law give NaN in their element.
    """

    has_rsample = True
    loc: Tensor
    scale: Tensor
    low: Tensor
    high: Tensor

    def __init__(
        self,
        loc: Tensor | float = 0.0,
        scale: Tensor | float = 1.0,
        low: Tensor | float = -math.inf,
        high: Tensor | float = math.inf,
        validate_args: bool | None = None,
    ) -> None:
        self.loc, self.scale, self.low, self.high = _tensors([loc, scale, low, high])
        super().__init__(self.loc.shape, validate_args=validate_args)
        if self._validate_args:
            if not self.loc.isfinite().all() or not self.scale.isfinite().all():
                raise ValueError("loc and scale must be finite")
            if not (
                (self.low <= self.high) & (self.low < math.inf) & (self.high > -math.inf)
            ).all():
                raise ValueError("low and high must have a number between them")

    @property
    def arg_constraints(self) -> dict[str, constraints.Constraint]:
        bounds = {"low": constraints.real, "high": constraints.real}
        return {"loc": constraints.real, "scale": constraints.positive, **bounds}

    @property
    def support(self) -> constraints.Constraint:
        match bool(self.low.isinf().all()), bool(self.high.isinf().all()):
            case True, True:
                return constraints.real
            case True, False:
                return _AtMost(self.high)
            case False, True:
                return constraints.greater_than_eq(self.low)
        return constraints.interval(self.low, self.high)

    def expand(self, batch_shape: Sequence[int], _instance: Any = None) -> "TruncatedNormal":
        new: TruncatedNormal = self._get_checked_instance(TruncatedNormal, _instance)
        for name in _NAMES:
            setattr(new, name, getattr(self, name).expand(batch_shape))
        Distribution.__init__(new, torch.Size(batch_shape), validate_args=False)
        new._validate_args = self._validate_args
        return new

    def rsample(self, sample_shape: Sequence[int] = ()) -> Tensor:
        shape = [*sample_shape, *self.batch_shape]
        return evaluate("sample", self._operands(0.0), shape, new_key())

    def log_prob(self, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return evaluate("logpdf", self._operands(value))

    def cdf(self, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return evaluate("cdf", self._operands(value))

    def icdf(self, value: Tensor) -> Tensor:
        return evaluate("ppf", self._operands(value))

    @property
    def mean(self) -> Tensor:
        return evaluate("mean", self._operands(0.0))

    @property
    def mode(self) -> Tensor:
        return self.loc.clamp(self.low, self.high)

    @property
    def variance(self) -> Tensor:
        return evaluate("variance", self._operands(0.0))

    def entropy(self) -> Tensor:
        return evaluate("entropy", self._operands(0.0))

    def _operands(self, point: Tensor | float) -> list[Tensor]:
        if not isinstance(point, Tensor):
            point = torch.tensor(point, dtype=self.loc.dtype, device="cpu")
        return [point, self.loc, self.scale, self.low, self.high]


def _tensors(law: list[Any]) -> Any:
    """The parameters, broadcast in one float dtype. Numbers take that and the tensors' device."""
    tensors = [it for it in law if isinstance(it, Tensor)]
    dtypes = [it.dtype for it in tensors if it.is_floating_point() or it.is_complex()]
    dtype = dtypes[0] if dtypes else torch.get_default_dtype()
    for other in dtypes:
        dtype = torch.promote_types(dtype, other)
    if dtype.is_complex or not all(isinstance(it, (Tensor, Real)) for it in law):
        raise TypeError("the parameters must be real numbers, or tensors of them")
    devices = [it.device for it in tensors if it.ndim or it.device.type != "cpu"]
    device = devices[0] if devices else None

    is_number = [not isinstance(bound, Tensor) for bound in law[2:]]
    numbers = law[2] if is_number[0] else -math.inf, law[3] if is_number[1] else math.inf
    inner = rounded_inward(*numbers, dtype)
    law = law[:2] + [inner[k] if is_number[k] else law[2 + k] for k in range(2)]
    moved = [
        torch.as_tensor(it, dtype=dtype, device=None if _is_array(it) else device) for it in law
    ]
    return torch.broadcast_tensors(*moved)


def _is_array(value: Any) -> bool:
    return isinstance(value, Tensor) and value.ndim > 0
