from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.floating[Any]]

__version__: str
STREAM_VERSION: int

class BadElement(ValueError): ...

def settle(backend: str, is_f32: bool, len: int, arrays: int) -> str: ...
def fill(
    out: _Array,
    law: Sequence[float | _Array],
    place: tuple[int, int, int],
    backend: str,
    method: str,
) -> None: ...
def evaluate(out: _Array, arguments: Sequence[float | _Array], name: str) -> None: ...
def devices() -> list[tuple[str, str, str, bool]]: ...
