"""Probabilities of boxes and censored densities, for a multivariate normal."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .. import _arguments, _vectors
from .._vector_operation import CORE_AXES, point_count
from . import _dtensor
from ._devices import CPU
from ._operator import result_device
from ._parameters import common_dtype
from ._rounding import scalar
from ._vector_operator import results


def multivariate_logmass(
    mean: Tensor | float,
    cov: Tensor,
    lower: Tensor | float = -math.inf,
    upper: Tensor | float = math.inf,
    *,
    points: int | None = None,
    seed: int | Tensor = 0,
) -> Tensor:
    """Returns the log probability of the box ``lower <= x <= upper`` under N(mean, cov).

    `cov` has shape (..., d, d), and may be singular. It is symmetrised by averaging it with its
    transpose. The other parameters have shape (..., d), or are single numbers. The leading axes
    broadcast to the result's shape. Incompatible shapes raise ValueError, and a distribution in the
    batch that has invalid parameters gives NaN.

    With bounds on more than two coordinates, the result is a quasi-Monte Carlo estimate that is the
    same for every call with this `seed`. Give the seed as a tensor if it changes in compiled code
    or under vmap. `points` is the number of integration points. By default it is chosen for each
    distribution, as in `truncnorm_gpu.MultivariateTruncatedNormal.logmass`. The work is done on the
    CPU, and the result is on the parameters' device.

    The result has first derivatives with respect to all four parameters. The derivative with
    respect to an infinite bound is 0. A second derivative raises NotImplementedError.
    """
    return integrate("multivariate_logmass", [mean, cov, lower, upper], points, seed).sum(-1)


def censored_logpdf(
    mean: Tensor | float,
    cov: Tensor,
    lower: Tensor | float = -math.inf,
    upper: Tensor | float = math.inf,
    *,
    points: int | None = None,
    seed: int | Tensor = 0,
) -> Tensor:
    """Returns the log likelihood of a draw from N(mean, cov) with some coordinates censored.

    A coordinate with equal bounds is an observed value, and any other lies between its bounds. The
    result is the log density of the observed coordinates, plus the log probability of the others
    given them. The derivative with respect to an observed value is split equally between its two
    bounds. The shapes, keywords and errors are those of `multivariate_logmass`.
    """
    return integrate("censored_logpdf", [mean, cov, lower, upper], points, seed).sum(-1)


def integrate(name: str, given: Sequence[Any], points: int | None, seed: int | Tensor) -> Tensor:
    """Returns the results of the function `name` of the four parameters, along a last axis."""
    for parameter, core in zip(given, CORE_AXES, strict=True):
        if isinstance(parameter, Tensor) and _dtensor.is_dtensor(parameter):
            whole = integrate(name, [_dtensor.gathered(it) for it in given], points, seed)
            rows = parameter.detach().sum(list(range(-min(core, parameter.ndim), 0)))
            return _dtensor.sharded_like(whole, rows[..., None])
    parameters, batch = checked(given)
    return evaluate(name, batch, point_count(points), _key(seed), parameters)


def _key(seed: int | Tensor) -> Tensor:
    """Returns the high and low words of a seed."""
    if not isinstance(seed, Tensor):
        number = _arguments.unsigned("seed", seed, 64)
        return torch.tensor([number >> 32, number & 0xFFFF_FFFF], device=CPU)
    if seed.ndim or seed.is_floating_point() or seed.is_complex():
        raise TypeError(f"seed must be one int, not {seed.dtype} of shape {tuple(seed.shape)}")
    wide = seed.to(CPU, torch.int64)
    return torch.stack([wide >> 32, wide]) & 0xFFFF_FFFF


def checked(given: Sequence[Any]) -> tuple[list[Tensor], torch.Size]:
    """Returns the four parameters as tensors of one dtype on one device, each with d for its last
    length, and the shape of their batch."""
    dtype = common_dtype(given)
    device = result_device([it for it in given if isinstance(it, Tensor)])
    mean, cov, lower, upper = parameters = [
        it.to(device, dtype) if isinstance(it, Tensor) else scalar(it, dtype, device)
        for it in given
    ]
    # The compiler cannot follow this check. Other faults of shape fail below, or in the operator.
    if not torch.compiler.is_compiling() or cov.ndim < 2:
        _vectors.layout(_vectors.named(mean, cov, None, lower, upper), None)
    batches = [it.shape[:-core] for it, core in zip(parameters, CORE_AXES, strict=True)]
    whole = [it.expand(*it.shape[:-1], cov.shape[-1]) for it in parameters]
    return whole, torch.broadcast_shapes(*batches)


def evaluate(
    name: str, shape: Sequence[int], points: int, key: Tensor, parameters: Sequence[Tensor]
) -> Tensor:
    """Takes `checked` parameters to the CPU, and brings back the results for a batch of `shape`."""
    device, dtype = parameters[0].device, parameters[0].dtype
    host = device if device.type == "meta" else CPU
    working = torch.promote_types(dtype, torch.float32)
    padded = [
        it.to(host, working)[(None,) * (len(shape) + core - it.ndim)]
        for it, core in zip(parameters, CORE_AXES, strict=True)
    ]
    if torch.compiler.is_dynamo_compiling():
        from ._vector_dynamo import results_in_graph

        return results_in_graph(name, list(shape), points, key, padded).to(device, dtype)
    return results(name, shape, points, key, padded).to(device, dtype)
