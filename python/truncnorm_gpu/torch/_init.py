"""Initialising weights with truncated normal draws, as `torch.nn.init` does."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _arguments, _messages
from .._distribution import Parameters, TruncatedNormal
from .._sample import fill, sample
from . import _devices, _dtensor, _launch
from ._autograd import evaluate
from ._operator import new_key, unexpanded
from ._rounding import ceiling, rounded_inward, scalar

# The dtypes that can be filled, and the precision in which each is drawn.
_WORKING = {
    torch.float16: "float32",
    torch.bfloat16: "float32",
    torch.float32: "float32",
    torch.float64: "float64",
}


def trunc_normal_(
    tensor: Tensor,
    mean: float = 0.0,
    std: float = 1.0,
    a: float = -2.0,
    b: float = 2.0,
    generator: torch.Generator | None = None,
) -> Tensor:
    """Fills `tensor` with draws from N(mean, std²) restricted to ``[a, b]``, and returns it.

    This replaces ``torch.nn.init.trunc_normal_``, and is exact however far the mean is from the
    bounds. The draws follow `generator`, or else `torch.manual_seed`. A DTensor gets the values
    that a plain tensor would get on the first rank of its mesh, and every rank of the mesh must
    make the call.

    Invalid parameters raise ValueError. Unless the tensor is float64, so do parameters that float32
    cannot represent. A tensor that is not dense, or not of 16-, 32- or 64-bit floats, raises
    TypeError. A RuntimeWarning is issued if the dtype is too coarse for the distribution. An error
    leaves the tensor unchanged, as does a warning that is raised as an error.
    """
    if torch.compiler.is_dynamo_compiling():
        from ._dynamo import uncompiled_trunc_normal_

        return uncompiled_trunc_normal_(tensor, mean, std, a, b, generator)

    if not tensor.is_floating_point():
        raise TypeError(f"the tensor must hold floats, not {tensor.dtype}")
    # The constructor refuses invalid parameters.
    parameters = TruncatedNormal(mean, std, a, b).parameters
    if tensor.is_meta:
        return tensor
    _check_tensor(tensor, parameters)
    if tensor.numel():
        _check_precision(parameters, tensor.dtype)

    # Outside its own mode, a fake tensor refuses to meet real ones, and an inference tensor raises
    # only after it has been written.
    fake_mode = getattr(tensor, "fake_mode", contextlib.nullcontext())
    inference = torch.inference_mode() if tensor.is_inference() else contextlib.nullcontext()
    with fake_mode, inference, torch.no_grad():
        _fill(tensor, parameters, new_key(tensor.device, generator))
    return tensor


def _check_tensor(tensor: Tensor, parameters: Parameters) -> None:
    """Refuses a kind of tensor that cannot be filled, or not with these parameters."""
    if tensor.dtype not in _WORKING:
        raise TypeError(f"the tensor must hold floats of 16, 32 or 64 bits, not {tensor.dtype}")
    if tensor.is_nested or tensor.layout != torch.strided:
        kind = "nested" if tensor.is_nested else tensor.layout
        raise TypeError(f"the tensor must be dense, not {kind}: fill a dense tensor of its values")
    if _dtensor.is_dtensor(tensor) and any(map(np.ndim, parameters)):
        raise TypeError("mean, std, a and b must be single numbers for a DTensor")
    if tensor.dtype.itemsize == 2 and any(map(np.ndim, parameters[2:])):
        raise TypeError(f"a and b must be single numbers for a tensor of {tensor.dtype}")
    if shapes := [it.shape for it in parameters if np.ndim(it)]:
        _arguments.result_shape(shapes, tensor.shape)


def _check_precision(parameters: Parameters, dtype: torch.dtype) -> None:
    """Raises or warns if `dtype` cannot hold the distribution. A trial draw finds most causes."""
    mean, std, a, b = parameters
    sample(mean, std, a, b, seed=0, dtype=_WORKING[dtype], backend="cpu")
    if dtype.itemsize == 2 and a < b:
        greatest = torch.finfo(dtype).max
        if ceiling(max(a, -greatest), dtype) > min(b, greatest):
            _messages.warn(
                f"a = {a} and b = {b} have no {dtype} between them for the draws to take"
            )


def _fill(tensor: Any, parameters: Parameters, key: Tensor) -> None:
    """Draws into new memory, and writes to `tensor` only in the last step."""
    is_dtensor = _dtensor.is_dtensor(tensor)
    if is_dtensor:
        if tensor.device_mesh.get_coordinate() is None:
            return
        key = _dtensor.first_ranks_key(key, tensor)

    # A key has no readable value under a fake mode, a tracer or `vmap`, but the operator takes it.
    if type(key) is not Tensor or torch.func.debug_unwrap(key) is not key:
        draws = evaluate("sample", _operands(parameters, tensor), tensor.shape, key)
        _clamp(draws, parameters, tensor.dtype)
        tensor.copy_(_dtensor.sharded_like(draws, tensor) if is_dtensor else draws)
        return

    draws = _own_draws(tensor, parameters, key)
    if is_dtensor:
        tensor.to_local().copy_(draws)
        torch.autograd.graph.increment_version(tensor)
    else:
        # Along an expanded axis the elements share their memory, which gets the last of the draws.
        target = unexpanded(tensor)
        target.copy_(draws[tuple(slice(-length, None) for length in target.shape)])


def _own_draws(tensor: Tensor, parameters: Parameters, key: Tensor) -> Tensor:
    """Returns the draws for `tensor`, or for this rank's part of it if it is a DTensor."""
    is_dtensor = _dtensor.is_dtensor(tensor)
    # Parameters that are arrays are in the host's memory, so the host draws from them.
    if _devices.is_served(tensor.device) and not any(map(np.ndim, parameters)):
        with _launch.falling_back():
            draw = functools.partial(_kernel_draws, tensor, parameters, key)
            return _dtensor.local_part_on_device(tensor, draw) if is_dtensor else draw(None)
    run = functools.partial(_host_draws, parameters, tensor.dtype, key)
    return _dtensor.local_part(tensor, run) if is_dtensor else run(0, tensor.shape)


def _operands(parameters: Parameters, tensor: Tensor) -> list[Tensor]:
    """Returns the operands of a draw for `tensor`, on the device that does the work."""
    working = torch.promote_types(tensor.dtype, torch.float32)
    return [
        scalar(it, working, _devices.working_device(tensor.device)) for it in (0.0, *parameters)
    ]


def _kernel_draws(
    tensor: Tensor, parameters: Parameters, key: Tensor, positions: Tensor | None
) -> Tensor:
    """Returns the key's draws for these `positions` of `tensor`, or for all of it."""
    shape = tensor.shape if positions is None else positions.shape
    operands = _operands(parameters, tensor)
    draws = _launch.apply(tensor.device, "sample", key, operands, shape, positions)[..., 0]
    if tensor.dtype != torch.float64:
        _clamp(draws, parameters, tensor.dtype)
    return draws


def _host_draws(
    parameters: Parameters, dtype: torch.dtype, key: Tensor, start: int, shape: Sequence[int]
) -> Tensor:
    """Returns the key's draws from position `start` on, ready to be rounded to `dtype`."""
    high, low = key.tolist()
    array = np.empty(shape, _WORKING[dtype])
    # Any warning that this returns has been given by `_check_precision`.
    fill(array, parameters, (high << 32 | low, 0, start), "cpu", "auto")
    draws = torch.from_numpy(array)
    if draws.dtype != dtype:
        _clamp(draws, parameters, dtype)
    return draws


def _clamp(draws: Tensor, parameters: Parameters, dtype: torch.dtype) -> None:
    """Clamps the draws in place, so that rounding to `dtype` leaves them finite and in bounds."""
    least, most = rounded_inward(parameters.lower, parameters.upper, dtype)
    greatest = torch.finfo(dtype).max
    draws.clamp_min_(max(least, -greatest)).clamp_max_(min(most, greatest))
