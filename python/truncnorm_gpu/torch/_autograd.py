"""The operator with its first derivatives, in reverse mode and in forward mode, and under vmap."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd import forward_ad

from .. import _hosts
from ._operator import results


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
    out = _call(name, [it.to(working) for it in operands], [*whole, 1], key)[..., 0]
    if working != dtype and name in _hosts.AT_THEIR_RESULT:
        out = out.clamp(torch.finfo(dtype).min, torch.finfo(dtype).max)
    return out.to(dtype)


def _call(name: str, operands: list[Tensor], shape: list[int], key: Tensor | None) -> Tensor:
    # An operator cannot have a forward mode, and the compiler cannot follow a function that has.
    if torch.compiler.is_compiling() and getattr(forward_ad, "_current_level", -1) < 0:
        return results(name, operands, shape, key)
    return _Function.apply(name, torch.Size(shape), key, *operands)


def _keep(ctx: Any, name: str, operands: Sequence[Tensor], output: Tensor) -> list[Tensor]:
    """Saves what the derivatives will need."""
    ctx.name, ctx.shape = name, output.shape[:-1]
    kept = [*operands, output] if name in _hosts.AT_THEIR_RESULT else [*operands]
    ctx.save_for_backward(*kept)
    return kept


def _slopes(ctx: Any) -> dict[int, Tensor]:
    """By the position of each operand that has one."""
    if ctx.name.endswith("_gradient"):
        raise _hosts.no_second_derivative(ctx.name)
    name, kept = f"{ctx.name}_gradient", ctx.saved_tensors
    point, width = kept[5][..., 0] if kept[5:] else kept[0], _hosts.FUNCTIONS[name][1]
    slopes = _call(name, [point, *kept[1:5]], [*ctx.shape, width], None)
    return {5 - width + k: slopes[..., k] for k in range(width)}


def _pull_back(ctx: Any, weights: Tensor, needs: Sequence[bool]) -> list[Tensor | None]:
    slopes = _slopes(ctx)
    return [
        (weights[..., 0] * slopes[k]).sum_to_size(it.shape).to(it.device)
        if needs[k] and k in slopes
        else None
        for k, it in enumerate(ctx.saved_tensors[:5])
    ]


def _in_front(tensor: Tensor, axis: int | None, rank: int = 0) -> Tensor:
    """With the `axis` that vmap maps first, and with this `rank` at least."""
    moved = tensor.unsqueeze(0) if axis is None else tensor.movedim(axis, 0)
    return moved.reshape(len(moved), *[1] * (rank - moved.ndim), *moved.shape[1:])


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(name: str, shape: torch.Size, key: Tensor | None, *operands: Tensor) -> Tensor:
        return results(name, list(operands), list(shape), key)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        ctx.set_materialize_grads(False)
        ctx.save_for_forward(*_keep(ctx, inputs[0], inputs[3:], output))

    @staticmethod
    def backward(ctx: Any, weights: Tensor | None) -> Any:
        if weights is None:
            return (None,) * 8
        return None, None, None, *_pull_back(ctx, weights, ctx.needs_input_grad[3:])

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> Tensor:
        slopes = _slopes(ctx)
        moves = (
            slopes[k] * it for k, it in enumerate(tangents[3:]) if it is not None and k in slopes
        )
        return sum(moves, torch.zeros_like(slopes[4]))[..., None]

    @staticmethod
    def vmap(info: Any, axes: Any, name: str, shape: torch.Size, key: Any, *operands: Any) -> Any:
        moved = [_in_front(it, at, len(shape)) for it, at in zip(operands, axes[3:], strict=True)]
        keys = None if key is None else _in_front(key, axes[2])
        return _call(name, moved, [info.batch_size, *shape], keys), 0


def _set_up_operator(ctx: Any, inputs: Any, output: Tensor) -> None:
    _keep(ctx, inputs[0], inputs[1], output)


def _operator_backward(ctx: Any, weights: Tensor) -> Any:
    return None, _pull_back(ctx, weights, ctx.needs_input_grad[1]), None, None


results.register_autograd(_operator_backward, setup_context=_set_up_operator)
