"""Times ordinary uses of the Python package and the command, each beside a baseline."""

import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from peers import Run, median_seconds, timed, workloads
from truncnorm_gpu import sample

LENGTH = 4_000_000
ROWS = 2_000_000
CALLS = 10_000


def _batch(*law: Any, **options: Any) -> Run:
    return timed(lambda seed: sample(*law, seed=seed, backend="cpu", **options))


def _calls(call: Callable[[int], Any]) -> Run:
    return timed(lambda _: [call(seed) for seed in range(CALLS)])


def _row(way: str, yardstick: str, ours: Run, theirs: Run, count: int, rounds: int) -> None:
    we, they = (seconds / count * 1e9 for seconds in median_seconds([ours, theirs], rounds))
    print(f"| {way} | {we:.1f} | {yardstick} | {they:.1f} | **{they / we:.2f}** |")


def _print_batches(rounds: int) -> None:
    rng, laws = np.random.default_rng(1), workloads(LENGTH)
    probit = [np.broadcast_to(it, LENGTH).astype(np.float32) for it in laws["probit"]]
    mean, sd, lower, upper = probit
    is_seen = rng.random(LENGTH) < 0.6
    seen = _batch(mean, sd, np.where(is_seen, mean, lower), np.where(is_seen, mean, upper))
    fixed = _batch(mean, np.where(is_seen, 0, sd), lower, upper)
    for name, run in ("lower == upper", seen), ("sd == 0", fixed):
        _row(f"`probit`, 60% with `{name}`", "none with it", run, _batch(*probit), LENGTH, rounds)

    for name in "positive", "probit":
        wide = _batch(*laws[name], dtype=np.float32)
        narrow = _batch(*(it if np.isscalar(it) else it.astype("f4") for it in laws[name]))
        _row(f"`{name}`, `f64` arrays to `f32`", "`f32` arrays", wide, narrow, LENGTH, rounds)

    for dtype in "f32", "f64":
        column = laws["positive"][0][:1000, None].astype(f"float{dtype[1:]}")
        spread = _batch(column, 1.0, 0.0, math.inf, (1000, 4000))
        full = _batch(np.repeat(column, 4000, axis=1), 1.0, 0.0, math.inf)
        way = f"a (1000, 1) mean to (1000, 4000), `{dtype}`"
        _row(way, "the full array", spread, full, LENGTH, rounds)


def _print_csv(command: Path, rounds: int) -> None:
    import pandas

    mean, _, lower, upper = workloads(ROWS)["interval"]
    mean = np.random.default_rng(1).normal(mean, 1, ROWS)
    with tempfile.TemporaryDirectory() as name:
        table, out = Path(name, "laws.csv"), Path(name, "draws.npy")
        pandas.DataFrame({"mean": mean, "lower": lower, "upper": upper}).to_csv(table, index=False)
        line: list[str | Path] = [command, "sample", "--params", table, "--out", out]
        ours = timed(lambda _: subprocess.run(line, check=True, capture_output=True).returncode)
        theirs = timed(lambda _: len(pandas.read_csv(table)))
        _row("the command, a CSV row of 3 columns", "`pandas.read_csv`", ours, theirs, ROWS, rounds)


def print_table(command: Path, rounds: int) -> None:
    print("\n| Call | ns | Baseline | ns | Ratio |\n|---|--:|---|--:|--:|")
    _print_batches(5 * rounds)
    _print_csv(command, rounds)
    rng = np.random.default_rng(1)
    ours = _calls(lambda seed: sample(0.5, 1.0, 0.0, seed=seed))
    theirs = _calls(lambda _: rng.normal(0.5, 1.0))
    _row("`sample` of one value", "`Generator.normal`", ours, theirs, CALLS, 5 * rounds)
