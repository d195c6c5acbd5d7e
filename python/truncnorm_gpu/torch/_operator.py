"""The native operation as a PyTorch operator, which autograd and the compiler know."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .. import _hosts


def new_key(generator: torch.Generator | None = None) -> Tensor:
    """The two words of a seed, from PyTorch's own generator."""
    device = "cpu" if generator is None else generator.device
    return torch.randint(2**32, (2,), generator=generator, device=device)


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


def evaluate(
    name: str,
    operands: Sequence[Tensor],
    shape: Sequence[int] | None = None,
    key: Tensor | None = None,
) -> Tensor:
    """The function of this `name`, of a point and the four parameters. Half precision is computed
    in float32."""
    dtype = operands[1].dtype
    for operand in operands:
        dtype = torch.promote_types(dtype, operand.dtype)
    working = torch.promote_types(dtype, torch.float32)
    whole = torch.broadcast_shapes(*(it.shape for it in operands)) if shape is None else shape
    out: Tensor = _results(name, [it.to(working) for it in operands], [*whole, 1], key)[..., 0]
    if working != dtype and name in _hosts.AT_THEIR_RESULT:
        out = out.clamp(torch.finfo(dtype).min, torch.finfo(dtype).max)
    return out.to(dtype)


def _as_array(tensor: Tensor) -> Any:
    """Its own memory if that is the CPU's, with a length of 1 for each expanded axis."""
    for axis, stride in enumerate(tensor.stride()):
        if stride == 0 and tensor.shape[axis] > 1:
            tensor = tensor.narrow(axis, 0, 1)
    return tensor.numpy(force=True)


def _device(operands: Sequence[Tensor]) -> torch.device:
    """As in PyTorch's own operators, a scalar on the CPU can join tensors anywhere."""
    devices = {it.device for it in operands if it.ndim or it.device.type != "cpu"}
    if len(devices) > 1:
        raise RuntimeError(f"the tensors are on several devices: {sorted(map(str, devices))}")
    return devices.pop() if devices else torch.device("cpu")


@torch.library.custom_op("truncnorm_gpu::results", mutates_args=())
def _results(name: str, operands: list[Tensor], shape: list[int], key: Tensor | None) -> Tensor:
    """The last axis of `shape` is for the results of an element."""
    words = (0, 0) if key is None else key.tolist()
    out = _hosts.apply(name, words, [_as_array(it) for it in operands], tuple(shape[:-1]))
    return torch.from_numpy(out).to(_device(operands))


@_results.register_fake
def _(name: str, operands: list[Tensor], shape: list[int], key: Tensor | None) -> Tensor:
    return torch.empty(shape, dtype=operands[0].dtype, device=_device(operands))


def _keep(ctx: Any, inputs: Any, output: Tensor) -> None:
    ctx.name, operands, _, _ = inputs
    ctx.save_for_backward(*operands, *([output] if ctx.name in _hosts.AT_THEIR_RESULT else []))


def _backward(ctx: Any, weights: Tensor) -> Any:
    if ctx.name.endswith("_gradient"):
        raise _hosts.no_second_derivative(ctx.name)
    operands, results = ctx.saved_tensors[:5], ctx.saved_tensors[5:]
    point = results[0][..., 0] if results else operands[0]
    name = f"{ctx.name}_gradient"
    shape = [*weights.shape[:-1], _hosts.FUNCTIONS[name][1]]
    terms = weights * _results(name, [point, *operands[1:]], shape, None)
    # From the last parameter back, since only some functions have a slope by their point.
    gradients: list[Tensor | None] = [None] * 5
    for k in range(1, terms.shape[-1] + 1):
        if ctx.needs_input_grad[1][-k]:
            gradients[-k] = terms[..., -k].sum_to_size(operands[-k].shape).to(operands[-k].device)
    return None, gradients, None, None


_results.register_autograd(_backward, setup_context=_keep)
