"""The WGSL library, for shaders on any WebGPU host."""

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native


def wgsl(table: tuple[int, int] | None = None) -> str:
    """The library's text, in standard WGSL with no entry point, to put in front of your shader.

    By default it binds nothing. With ``table=(group, binding)`` it reads the words of `table` from
    a read-only storage buffer there, and rejects fewer of its attempts.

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
    """The words that ``wgsl(table=...)`` reads. They go with the text of this release alone.

    >>> table().dtype
    dtype('uint32')
    """
    return _native.table()
