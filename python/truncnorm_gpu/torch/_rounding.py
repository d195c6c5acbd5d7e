"""Bounds in a short float."""

import math

import torch


def rounded_inward(lower: float, upper: float, dtype: torch.dtype) -> tuple[float, float]:
    """The least and greatest values of `dtype` between the bounds, or the nearest to them if there
    is none. It is plain arithmetic, which the compiler can follow."""
    info = torch.finfo(dtype)

    def ceiling(x: float) -> float:
        if not abs(x) <= info.max:
            return x
        step = max(2.0 ** (math.frexp(x)[1] - 1), info.tiny) * info.eps
        return math.ceil(x / step) * step

    least, most = ceiling(lower), -ceiling(-upper)
    return (least, most) if least <= most else (lower, upper)
