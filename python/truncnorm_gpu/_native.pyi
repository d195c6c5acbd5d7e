from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.floating[Any]]
_Rows: TypeAlias = NDArray[np.uintp] | None

__version__: str
STREAM_VERSION: int

class BadElement(ValueError): ...
class BadRow(ValueError): ...

class Multivariate:
    GREATEST_DIMENSION: int
    def __init__(
        self,
        d: int,
        arrays: Sequence[_Array],
        is_precision: bool,
        matrix_of_row: _Rows,
        constraints: _Array | None,
    ) -> None: ...
    def draw(
        self,
        out: _Array,
        rows: _Rows,
        place: tuple[int, int, int],
        sweeps: int,
        whole: tuple[int, int | None],
        backend: str,
    ) -> None: ...
    def start(self, out: _Array, rows: _Rows) -> None: ...
    def logmass(self, rows: _Rows, seed: int, points: int) -> list[list[float]]: ...
    def acceptance(self, rows: _Rows) -> list[float]: ...
    def logpdf(self, out: _Array, rows: _Rows, x: _Array) -> None: ...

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
def devices() -> list[tuple[str, str, str, bool, bool]]: ...
def check(backend: str, is_f32: bool, n: int, seed: int) -> tuple[bool, str]: ...
def hard_cases() -> list[tuple[str, list[float], list[tuple[float, float]]]]: ...
