"""The WGSL library, for your own shaders under any WebGPU implementation."""

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native


def wgsl(table: tuple[int, int] | None = None) -> str:
    """Return the shader library, as standard WGSL with no entry point, to prepend to your shader.

    By default the library needs no bindings. With ``table=(group, binding)`` it uses a lookup
    table, and so rejects fewer proposals. You must then bind a read-only storage buffer at that
    group and binding, holding the array that the function `table` returns.

    >>> "fn tn_truncated_normal(" in wgsl()
    True
    """
    if table is None:
        return _native.wgsl(None)
    try:
        group, binding = table
    except (TypeError, ValueError):
        raise TypeError(f"table must be (group, binding) or None, not {table!r}") from None
    place = _arguments.unsigned("group", group, 32), _arguments.unsigned("binding", binding, 32)
    return _native.wgsl(place)


def table() -> NDArray[np.uint32]:
    """Return the lookup table that ``wgsl(table=...)`` reads.

    Use it only with WGSL from the same release of this package.

    >>> table().dtype
    dtype('uint32')
    """
    return _native.table()


def header() -> str:
    """Return the library as one self-contained header for C99, C++, CUDA, HIP and OpenCL C.

    The header has the WGSL library's functions under the same names, and double-precision versions
    with the suffix ``_f64``. Write it to a file, or prepend it to source that you compile at run
    time.

    >>> "double tn_truncated_normal_f64(" in header()
    True
    """
    return _native.header()
