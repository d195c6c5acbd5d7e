"""Initialising weights."""

import torch
from torch import Tensor

from .._distribution import TruncatedNormal
from .._sample import sample
from ._operator import new_key
from ._rounding import rounded_inward


def trunc_normal_(
    tensor: Tensor,
    mean: float = 0.0,
    std: float = 1.0,
    a: float = -2.0,
    b: float = 2.0,
    generator: torch.Generator | None = None,
) -> Tensor:
    """Fill `tensor` with draws from N(mean, std²) on ``[a, b]``, and return it.

    It takes the place of ``torch.nn.init.trunc_normal_``, and is exact however far the mean is from
    the bounds. A ValueError names any bad parameter, and leaves the tensor as it was.
    """
    if not tensor.is_floating_point():
        raise TypeError(f"the tensor must hold floats, not {tensor.dtype}")
    TruncatedNormal(mean, std, a, b)  # Checks them before anything is written.
    if tensor.is_meta:
        return tensor
    high, low = new_key(generator).tolist()
    working = torch.promote_types(tensor.dtype, torch.float32)
    if type(tensor.data) is Tensor and tensor.is_cpu and tensor.dtype == working:
        sample(mean, std, a, b, seed=high << 32 | low, backend="cpu", out=tensor.detach().numpy())
        torch.autograd.graph.increment_version(tensor)
        return tensor

    draws = torch.empty(tensor.shape, dtype=working, device="cpu")
    sample(mean, std, a, b, seed=high << 32 | low, backend="cpu", out=draws.numpy())
    least, most = rounded_inward(a, b, tensor.dtype)
    greatest = torch.finfo(tensor.dtype).max
    with torch.no_grad():
        return tensor.copy_(draws.clamp_(max(least, -greatest), min(most, greatest)))
