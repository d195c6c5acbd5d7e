"""Converting and validating the distribution's four parameters."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import torch
from torch import Tensor
from torch.distributions import Distribution, constraints

from . import _devices
from ._rounding import scalar
from ._support import Between

NAMES = ("loc", "scale", "low", "high")


def common_dtype(parameters: Sequence[Any]) -> torch.dtype:
    """Returns the float dtype that the parameters promote to, or raises TypeError."""
    tensors = [it for it in parameters if isinstance(it, Tensor)]
    dtypes = [it.dtype for it in tensors if it.is_floating_point() or it.is_complex()]
    dtype = dtypes[0] if dtypes else torch.get_default_dtype()
    for other in dtypes:
        dtype = torch.promote_types(dtype, other)
    others = [type(it).__name__ for it in parameters if not isinstance(it, (Tensor, Real))]
    if dtype.is_complex or others:
        found = others[0] if others else dtype
        raise TypeError(f"the parameters must be real numbers, or tensors of them, not {found}")
    return dtype


def as_tensors(parameters: Sequence[Any]) -> Any:
    """Broadcasts the parameters in one float dtype. Numbers take the tensors' dtype and device."""
    tensors, dtype = [it for it in parameters if isinstance(it, Tensor)], common_dtype(parameters)
    devices = [it.device for it in tensors if it.ndim or it.device.type != "cpu"]
    device = devices[0] if devices else _default_gpu()

    def converted(parameter: Any) -> Tensor:
        if not isinstance(parameter, Tensor):
            return scalar(parameter, dtype, device)
        if device is not None and not parameter.ndim and _devices.is_served(device):
            parameter = _devices.moved(parameter, device)
        return parameter.to(None if parameter.ndim else device, dtype)

    return torch.broadcast_tensors(*map(converted, parameters))


def _default_gpu() -> torch.device | None:
    """Returns PyTorch's default device if that is a GPU which runs our kernels."""
    if torch.compiler.is_compiling() or not torch.cuda.is_initialized():
        return None
    device = _devices.working_device(torch.get_default_device())
    return None if device == _devices.CPU else device


class ArgConstraints:
    """The descriptor behind `arg_constraints`, which generic code reads from classes too.

    On the class the bounds are marked as dependent. An instance knows the least valid `high`.
    """

    def __get__(self, instance: Any, owner: Any = None) -> dict[str, constraints.Constraint]:
        low: constraints.Constraint
        high: constraints.Constraint
        if instance is None:
            low = high = constraints.dependent(is_discrete=False, event_dim=0)
        else:
            low, high = constraints.real, Between(instance.low, instance.low.new_full((), math.inf))
        return {"loc": constraints.real, "scale": constraints.positive, "low": low, "high": high}


class _Finite(constraints.Constraint):
    def check(self, value: Tensor) -> Tensor:
        return value.isfinite()


class InfinityCheck(Distribution):
    """Raises ValueError on construction if a parameter of `checked` has an invalid infinity.

    PyTorch's `real` and `positive` accept infinities. This second check is a Distribution so that
    PyTorch's own validation runs it, which also works under `vmap` and `torch.export`.
    """

    def __init__(self, checked: Any) -> None:
        self.loc, self.scale, self.low, self.high = (getattr(checked, name) for name in NAMES)
        self._checked = checked
        super().__init__(validate_args=True)

    @property
    def arg_constraints(self) -> dict[str, constraints.Constraint]:
        return {
            "loc": _Finite(),
            "scale": _Finite(),
            "low": constraints.less_than(math.inf),
            "high": constraints.greater_than(-math.inf),
        }

    def __repr__(self) -> str:
        return repr(self._checked)
