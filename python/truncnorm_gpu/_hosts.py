"""What the modules for JAX, NumPyro, PyTorch and Dask share."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arguments import Array, Shape

# The native number of each function, and how many results it has for an element.
FUNCTIONS = {name: (k, width) for k, (name, width) in enumerate(_native.HOST_FUNCTIONS)}
# Those whose gradient is taken at their result, and not at their point.
AT_THEIR_RESULT = ("sample", "ppf")


@contextlib.contextmanager
def extra(name: str) -> Iterator[None]:
    """Explains a failure to import the host of this name."""
    try:
        yield
    except ImportError as error:
        message = f"truncnorm_gpu.{name} needs {name}: install the package's [{name}] extra"
        raise ImportError(message) from error


def apply(name: str, keys: Any, operands: Sequence[Any], shape: Shape) -> Array:
    """The results for a batch of this `shape`, along one more axis. The `operands` are the point
    and the four parameters, in one dtype, and are copied only if they are not contiguous."""
    number, width = FUNCTIONS[name]
    arrays = [np.require(operand, None, ["C", "A"]) for operand in operands]
    out = np.empty((*shape, width), arrays[0].dtype)
    _native.apply(number, np.require(keys, np.uint32, ["C", "A"]), arrays, out)
    return out


def no_second_derivative(name: str) -> NotImplementedError:
    function = name.removesuffix("_gradient")
    return NotImplementedError(f"truncnorm_gpu has only first derivatives of {function}")
