"""Code that the framework modules share: the native operation, and the errors that they raise."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arguments import FIELDS, Array, Shape

# The native number of each function, and how many results it has for an element.
NATIVE = {name: (k, width) for k, (name, width) in enumerate(_native.FRAMEWORK_FUNCTIONS)}
# The native functions that return the results of several others, in turn, from one set-up.
COMBINED = {"logpdf_with_gradient": ("logpdf", "logpdf_gradient")}
# The rest, which the shaders have too.
FUNCTIONS = {name: entry for name, entry in NATIVE.items() if name not in COMBINED}
# The functions whose "_gradient" entry takes their result in place of their argument.
AT_THEIR_RESULT = ("sample", "ppf")
_RENAMED = {
    "ppf": "quantile",
    "ppf_gradient": "quantile_gradient_at_result",
    "sample_gradient": "draw_gradient",
}


def library_name(name: str) -> str:
    """Returns the name that one of the `FUNCTIONS` has in the Rust library and in the shaders."""
    return _RENAMED.get(name, name.replace("log", "ln_"))


def operand_names(name: str) -> tuple[str, ...]:
    """Returns the names of the operands that one of the `FUNCTIONS` takes, in order."""
    if name.startswith("kl_divergence"):
        return (*FIELDS, *(f"other_{field}" for field in FIELDS))
    return ("x", *FIELDS)


def derivative(name: str) -> str:
    """Returns the name of the function that differentiates the one of this `name`.

    Its results are the derivatives of all that one's results by one operand after another, ending
    with the last operand. Raises NotImplementedError if there is no such function.
    """
    function = name.removesuffix("_gradient").removesuffix("_hessian")
    if function == name:
        return f"{name}_gradient"
    if name.endswith("_hessian"):
        orders = "first and second"
    elif f"{function}_hessian" in FUNCTIONS:
        return f"{function}_hessian"
    else:
        orders, function = "first", function.replace("quantile", "ppf")
    raise NotImplementedError(f"truncnorm_gpu has only {orders} derivatives of {function}")


@contextlib.contextmanager
def extra(name: str) -> Iterator[None]:
    """Turns a failure to import the framework of this name into advice to install its extra."""
    try:
        yield
    except ImportError as error:
        message = f"truncnorm_gpu.{name} needs {name}: install the package's [{name}] extra"
        raise ImportError(message) from error


def apply(name: str, keys: Any, operands: Sequence[Any], shape: Shape) -> Array:
    """Returns the function of this `name` for a batch of this `shape`, with one more axis for the
    results of an element. The `operands` are those of `operand_names`, in one dtype, and are
    copied only if they are not contiguous. Only "sample" reads `keys`, which has a seed's
    high and low words along its last axis."""
    number, width = NATIVE[name]
    arrays = [np.require(operand, None, ["C", "A"]) for operand in operands]
    out = np.empty((*shape, width), arrays[0].dtype)
    _native.apply(number, np.require(keys, np.uint32, ["C", "A"]), arrays, out)
    return out
