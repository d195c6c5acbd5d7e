"""The distribution."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import torch
from torch import Tensor
from torch.distributions import Distribution, constraints

from ._autograd import evaluate
from ._operator import new_key
from ._rounding import rounded_inward
from ._support import Between

_NAMES = ("loc", "scale", "low", "high")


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
        # Draws keep inside a bound that is a Python number, even where the dtype cannot hold that.
        numbers = [None if isinstance(it, Tensor) else it for it in (low, high)]
        inner = rounded_inward(
            -math.inf if numbers[0] is None else numbers[0],
            math.inf if numbers[1] is None else numbers[1],
            self.loc.dtype,
        )
        self._inner = [None if numbers[k] is None else inner[k] for k in range(2)]
        super().__init__(self.loc.shape, validate_args=validate_args)

    @property
    def arg_constraints(self) -> dict[str, constraints.Constraint]:
        return {
            "loc": constraints.real,
            "scale": constraints.positive,
            "low": constraints.half_open_interval(-math.inf, math.inf),
            "high": constraints.greater_than_eq(self.low),
        }

    @property
    def support(self) -> constraints.Constraint:
        return Between(self.low, self.high)

    def expand(self, batch_shape: Sequence[int], _instance: Any = None) -> "TruncatedNormal":
        new: TruncatedNormal = self._get_checked_instance(TruncatedNormal, _instance)
        for name in _NAMES:
            setattr(new, name, getattr(self, name).expand(batch_shape))
        Distribution.__init__(new, torch.Size(batch_shape), validate_args=False)
        new._validate_args, new._inner = self._validate_args, self._inner
        return new

    def rsample(self, sample_shape: Sequence[int] = ()) -> Tensor:
        shape = [*sample_shape, *self.batch_shape]
        return evaluate("sample", self._inner_operands(0.0), shape, new_key())

    def log_prob(self, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return evaluate("logpdf", self._operands(value))

    def cdf(self, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return evaluate("cdf", self._operands(value))

    def icdf(self, value: Tensor) -> Tensor:
        return evaluate("ppf", self._inner_operands(value))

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
        return [self._tensor(point), self.loc, self.scale, self.low, self.high]

    def _inner_operands(self, point: Tensor | float) -> list[Tensor]:
        *others, low, high = self._operands(point)
        bounds = zip(self._inner, (low, high), strict=True)
        return others + [own if it is None else self._tensor(it) for it, own in bounds]

    def _tensor(self, value: Tensor | float) -> Tensor:
        if isinstance(value, Tensor):
            return value
        return torch.tensor(value, dtype=self.loc.dtype, device="cpu")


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

    moved = [
        torch.as_tensor(it, dtype=dtype, device=None if _is_array(it) else device) for it in law
    ]
    return torch.broadcast_tensors(*moved)


def _is_array(value: Any) -> bool:
    return isinstance(value, Tensor) and value.ndim > 0
