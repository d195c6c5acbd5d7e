"""The native operation as a PyTorch operator, which the compiler knows."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .. import _hosts


def new_key(generator: torch.Generator | None = None) -> Tensor:
    """The two words of a seed, from PyTorch's own generator."""
    device = "cpu" if generator is None else generator.device
    return torch.randint(2**32, (2,), generator=generator, device=device)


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
def results(name: str, operands: list[Tensor], shape: list[int], key: Tensor | None) -> Tensor:
    """The last axis of `shape` is for the results of an element."""
    words = (0, 0) if key is None else key.tolist()
    out = _hosts.apply(name, words, [_as_array(it) for it in operands], tuple(shape[:-1]))
    return torch.from_numpy(out).to(_device(operands))


@results.register_fake
def _(name: str, operands: list[Tensor], shape: list[int], key: Tensor | None) -> Tensor:
    return torch.empty(shape, dtype=operands[0].dtype, device=_device(operands))
