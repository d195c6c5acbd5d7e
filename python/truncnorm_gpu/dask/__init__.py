"""Lazy draws, for many processes or machines. It needs the ``dask`` extra."""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError(
        "truncnorm_gpu.dask needs Dask: install the package's [dask] extra"
    ) from error

from ._multivariate import MultivariateTruncatedNormal
from ._sample import sample

__all__ = ["MultivariateTruncatedNormal", "sample"]
