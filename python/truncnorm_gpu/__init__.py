"""Fast, exact sampling from truncated normal distributions, each with its own parameters.

>>> import numpy as np, truncnorm_gpu
>>> draws = truncnorm_gpu.sample(mean=np.array([-7.5, 0.0, 2.0]), lower=0, seed=42)
>>> bool((draws > 0).all())
True

`sample` draws values. `TruncatedNormal` and `MultivariateTruncatedNormal` also have densities,
probabilities and moments. Bounds are on the data's scale, not standardised as SciPy's are.

The optional submodules ``dask``, ``jax``, ``numpyro`` and ``torch`` must be imported explicitly, as
in ``import truncnorm_gpu.jax``.
"""

from ._check import CheckResult, check
from ._devices import Device, devices
from ._distribution import TruncatedNormal
from ._integrals import Gradients
from ._multivariate import MultivariateTruncatedNormal
from ._native import STREAM_VERSION, __version__
from ._sample import sample
from ._shaders import header, table, wgsl

__all__ = [
    "STREAM_VERSION",
    "CheckResult",
    "Device",
    "Gradients",
    "MultivariateTruncatedNormal",
    "TruncatedNormal",
    "__version__",
    "check",
    "devices",
    "header",
    "sample",
    "table",
    "wgsl",
]
