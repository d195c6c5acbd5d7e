"""The truncated normal as a `torch.distributions.Distribution`."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.distributions import Distribution, Normal, constraints, register_kl

from . import _devices, _rounding, _support
from ._autograd import evaluate
from ._operator import new_key
from ._parameters import NAMES, ArgConstraints, InfinityCheck, as_tensors


class TruncatedNormal(Distribution):
    """The normal distribution N(loc, scale²), restricted to ``[low, high]``.

    The parameters are numbers or tensors, and broadcast together. The bounds are on the data's
    scale, and may be infinite.

    Every method has first derivatives with respect to all four parameters. `log_prob`, `cdf`,
    `log_cdf`, `sf`, `log_sf` and `log_mass` have second derivatives too. Higher derivatives raise
    NotImplementedError. PyTorch's `kl_divergence` takes two of these distributions, or one and a
    `Normal`. Draws follow `torch.manual_seed`.

    With `validate_args`, a ValueError is raised for a NaN, an infinite `loc` or `scale`, a `scale`
    that is not positive, `low` above `high`, and bounds with no real number between them. Without
    validation, an element with invalid parameters gives NaN. Parameters that are not real raise
    TypeError. Nothing is validated while a CUDA graph is being captured.
    """

    arg_constraints: Any = ArgConstraints()
    has_rsample = True
    loc: Tensor
    scale: Tensor
    low: Tensor
    high: Tensor
    # Each bound that is a Python number, rounded into the interval. Draws use these in place of
    # `low` and `high`, which are rounded to nearest. An entry is None if there is no need.
    _inner: list[Tensor | float | None]
    # Which of PyTorch's constraints the support is, if any. Some pickles have no such attribute.
    _support_kind: str | None = None

    def __init__(
        self,
        loc: Tensor | float = 0.0,
        scale: Tensor | float = 1.0,
        low: Tensor | float = -math.inf,
        high: Tensor | float = math.inf,
        validate_args: bool | None = None,
    ) -> None:
        self.loc, self.scale, self.low, self.high = as_tensors([loc, scale, low, high])
        self._inner = _rounding.inner_bounds(low, high, self.loc.dtype, self.loc.device)
        # The choice never reads a tensor's values, nor a number that compiled code takes as input.
        if not (
            isinstance(low, Tensor) or isinstance(high, Tensor) or torch.compiler.is_compiling()
        ):
            self._support_kind = _support.builtin_kind(float(low), float(high), self.loc.dtype)
        if _devices.is_capturing(self.loc.device):
            validate_args = False
        super().__init__(self.loc.shape, validate_args=validate_args)
        if self._validate_args:
            InfinityCheck(self)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        """The closed interval ``[low, high]``, as a constraint with a `lower_bound` and an
        `upper_bound`. `biject_to` and `transform_to` accept it, even with infinite bounds."""
        return _support.support(self._support_kind, self.low, self.high)

    def expand(self, batch_shape: Sequence[int], _instance: Any = None) -> "TruncatedNormal":
        """Returns this distribution with its parameters expanded to `batch_shape`.

        The parameters are not copied. If they do not broadcast to that shape, a RuntimeError is
        raised.
        """
        new: TruncatedNormal = self._get_checked_instance(TruncatedNormal, _instance)
        for name in NAMES:
            setattr(new, name, getattr(self, name).expand(batch_shape))
        new._inner, new._support_kind = self._inner, self._support_kind
        Distribution.__init__(new, torch.Size(batch_shape), validate_args=False)
        new._validate_args = self._validate_args
        return new

    def rsample(self, sample_shape: Sequence[int] = ()) -> Tensor:
        """Returns exact, reparameterised draws of shape ``sample_shape + batch_shape``.

        A draw's gradient is that of `icdf`, with the probability held fixed at ``cdf(draw)``.
        """
        shape = [*sample_shape, *self.batch_shape]
        return evaluate("sample", self._inner_operands(0.0), shape, new_key(self.loc.device))

    def log_prob(self, value: Tensor) -> Tensor:
        """Returns the log density at `value`, which broadcasts with the parameters.

        A value outside the bounds raises ValueError under validation, and otherwise gives -inf.
        """
        return self._at("logpdf", value)

    def cdf(self, value: Tensor) -> Tensor:
        """Returns P(X <= `value`), where `value` broadcasts with the parameters.

        A value outside the bounds raises ValueError under validation, and otherwise gives 0 or 1.
        """
        return self._at("cdf", value)

    def log_cdf(self, value: Tensor) -> Tensor:
        """Returns log P(X <= `value`), which stays finite where `cdf` underflows."""
        return self._at("logcdf", value)

    def sf(self, value: Tensor) -> Tensor:
        """Returns the survival function, P(X > `value`).

        Unlike ``1 - cdf``, it is accurate far into the upper tail. It validates `value` as `cdf`
        does.
        """
        return self._at("sf", value)

    def log_sf(self, value: Tensor) -> Tensor:
        """Returns log P(X > `value`), which stays finite where `sf` underflows."""
        return self._at("logsf", value)

    def log_mass(self) -> Tensor:
        """Returns the log probability of ``[low, high]`` under the untruncated normal, of shape
        `batch_shape`. This is the log likelihood of a censored observation."""
        return evaluate("logmass", self._operands(0.0))

    def icdf(self, value: Tensor) -> Tensor:
        """Returns the quantile at the probability `value`, which broadcasts with the parameters.

        A probability outside ``[0, 1]`` gives NaN.
        """
        return evaluate("ppf", self._inner_operands(value))

    @property
    def mean(self) -> Tensor:
        """The mean after truncation, of shape `batch_shape`."""
        return evaluate("mean", self._operands(0.0))

    @property
    def mode(self) -> Tensor:
        """The point of ``[low, high]`` that is nearest to `loc`, of shape `batch_shape`."""
        return self.loc.clamp(self.low, self.high)

    @property
    def variance(self) -> Tensor:
        """The variance after truncation, of shape `batch_shape`."""
        return evaluate("variance", self._operands(0.0))

    @property
    def stddev(self) -> Tensor:
        """The standard deviation after truncation, of shape `batch_shape`."""
        # Unlike that of `sqrt`, this backward pass does not read the result, which may be edited.
        return self.variance.pow(0.5)

    def entropy(self) -> Tensor:
        """Returns the differential entropy in nats, of shape `batch_shape`."""
        return evaluate("entropy", self._operands(0.0))

    def _at(self, name: str, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return evaluate(name, self._operands(value))

    def _validate_sample(self, value: Tensor) -> None:
        if not _devices.is_capturing(self.loc.device):
            super()._validate_sample(value)

    def _operands(self, argument: Tensor | float) -> list[Tensor]:
        return [self._tensor(argument), self.loc, self.scale, self.low, self.high]

    def _inner_operands(self, argument: Tensor | float) -> list[Tensor]:
        """Returns the operands for draws and quantiles, which must respect the bounds as given."""
        *others, low, high = self._operands(argument)
        least, most = (None if it is None else self._tensor(it) for it in self._inner)
        if least is not None and most is not None:
            return [*others, least, most]
        # A bound that equals the other must not be moved past it.
        if least is not None:
            low = torch.where(low == high, low, least)
        if most is not None:
            high = torch.where(low == high, high, most)
        return [*others, low, high]

    def _tensor(self, value: Tensor | float) -> Tensor:
        if isinstance(value, Tensor):
            return value
        return _rounding.scalar(value, self.loc.dtype, _devices.working_device(self.loc.device))


def _parameters(it: TruncatedNormal | Normal) -> list[Tensor]:
    if not isinstance(it, TruncatedNormal):
        it = TruncatedNormal(it.loc, it.scale, validate_args=False)
    return [it.loc, it.scale, it.low, it.high]


@register_kl(TruncatedNormal, TruncatedNormal)
@register_kl(TruncatedNormal, Normal)
@register_kl(Normal, TruncatedNormal)
def _kl_divergence(p: TruncatedNormal | Normal, q: TruncatedNormal | Normal) -> Tensor:
    """Returns KL(p || q), which is inf unless the support of `q` contains that of `p`."""
    return evaluate("kl_divergence", [*_parameters(p), *_parameters(q)])
