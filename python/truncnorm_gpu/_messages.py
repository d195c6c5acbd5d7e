"""Errors and warnings about one element of an array."""

import inspect
import warnings

import numpy as np

from ._arguments import Shape


def about(position: int, shape: Shape, cause: str, noun: str = "index") -> str:
    """The message for the element at `position` in C order."""
    index = tuple(map(int, np.unravel_index(position, shape)))
    place = f" ({position} in C order)" if len(shape) > 1 else ""
    return f"{noun} {index[0] if len(shape) == 1 else index}{place}: {cause}" if shape else cause


def warn(message: str) -> None:
    """Warns at the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
