from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.floating[Any]]

__version__: str
STREAM_VERSION: int

class BadElement(ValueError): ...

def fill(
    out: _Array,
    law: Sequence[float | _Array],
    place: tuple[int, int, int],
    whole: int,
    backend: str,
    method: str,
) -> tuple[int, str] | None: ...
def evaluate(
    out: _Array, arguments: Sequence[float | _Array], name: str, order: int = 0
) -> None: ...
def from_moments(rows: _Array) -> None: ...
def fit(data: _Array, lower: float, upper: float) -> list[float]: ...
def devices() -> list[tuple[str, str, str, bool]]: ...
def check(backend: str, is_f32: bool, n: int, seed: int) -> tuple[bool, str]: ...
def hard_cases() -> list[tuple[str, list[float], list[tuple[float, float]]]]: ...
