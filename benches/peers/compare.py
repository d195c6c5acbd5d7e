"""Times our Python package beside its peers, taking turns on the same cores."""

import argparse
import statistics
from pathlib import Path
from typing import Any

import calls
import densities
import hard_cases
import inside_jax
import inside_numpyro
import memory
import numpy as np
import probabilities
import vectors
from numpy.typing import NDArray
from peers import LENGTH, PEERS, Peer, Run, median_seconds, ours, scipy, workloads

Rates = dict[Peer, dict[str, float]]


def label(peer: Peer) -> str:
    return f"{peer.name}, {np.dtype(peer.dtype)}"


def measure(rounds: int) -> Rates:
    """Returns millions of draws a second, which are 0 for a workload that a peer cannot draw."""
    rates: Rates = {peer: dict.fromkeys(workloads(1), 0.0) for peer in PEERS}
    for name, law in workloads(LENGTH).items():
        able = [peer for peer in PEERS if peer.takes_arrays or all(map(np.isscalar, law))]
        runs = [peer.prepare(law, LENGTH, peer.dtype) for peer in able]
        for peer, seconds in zip(able, median_seconds(runs, rounds), strict=True):
            rates[peer][name] = LENGTH / seconds / 1e6
    return rates


def _rounded(rate: float) -> str:
    return f"{rate:.{int(rate < 10)}f}" if rate else ""


def print_table(rates: Rates, passes: dict[Peer, str]) -> None:
    names = list(rates[PEERS[0]])
    print(f"| Million draws a second | {' | '.join(names)} | Hard cases passed |")
    print("|---" + "|--:" * (len(names) + 1) + "|")
    for dtype in (np.float32, np.float64):
        we, *others = (peer for peer in PEERS if peer.dtype is dtype)
        for peer in (we, *others):
            cells = " | ".join(map(_rounded, rates[peer].values()))
            print(f"| {label(peer)} | {cells} | {passes[peer]} |")
        ratios = (rates[we][name] / max(rates[peer][name] for peer in others) for name in names)
        cells = " | ".join(f"**{ratio:.1f}**" for ratio in ratios)
        print(f"| **over the fastest other {np.dtype(dtype)} library** | {cells} | |")


def _chain(step: Run) -> Run:
    """The mean time of 100 calls in a row, as a Gibbs sampler makes them."""

    def run(seed: int) -> tuple[NDArray[Any], float]:
        draws, seconds = zip(*(step(100 * seed + k) for k in range(100)), strict=True)
        return draws[-1], statistics.mean(seconds)

    return run


def print_other_sizes(rounds: int) -> None:
    law = workloads(900)["probit"]
    chains = [_chain(prepare(law, 900, np.float64)) for prepare in (ours, scipy)]
    small, theirs = median_seconds(chains, 3 * rounds)
    print(f"\n900 probit draws: {small * 1e6:.1f} us, {theirs / small:.0f} times as fast as SciPy")

    runs = [ours(workloads(n)["positive"], n, np.float32) for n in (LENGTH, 10 * LENGTH)]
    # One call is brief beside the machine's swings, so this ratio needs many.
    short, long = median_seconds(runs, 10 * rounds)
    print(f"time per draw at 40 million over that at 4 million: {long / short / 10:.2f}")
    for backend in ("cpu", "gpu"):
        few, many = (memory.extra_megabytes(backend, n) for n in (LENGTH, 10 * LENGTH))
        print(f"extra memory on the {backend}: {few:.1f} MB at 4 million, {many:.1f} MB at 40")


def draw_chart(rates: Rates, path: Path) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "peers"})
    figure, panels = plt.subplots(
        1, 5, figsize=(11, 3), sharex=True, sharey=True, layout="constrained"
    )
    colours = ["#1f6fb2" if peer.prepare is ours else "#a8a8a8" for peer in PEERS]
    for panel, name in zip(panels, rates[PEERS[0]], strict=True):
        bars = panel.barh(
            list(map(label, PEERS)), [rates[peer][name] for peer in PEERS], color=colours
        )
        panel.bar_label(bars, fmt=_rounded, padding=2)
        panel.set_title(name)
        panel.margins(x=0.2)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.supxlabel("million draws a second, on the CPU", fontsize="medium")
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="timed runs of each peer")
    parser.add_argument("--chart", type=Path, help="an SVG file to draw the rates in")
    parser.add_argument("--rates-only", action="store_true", help="skip the hard cases")
    parser.add_argument(
        "--only", choices=["draws", "functions", "vectors", "jax", "calls"], help="one part alone"
    )
    parser.add_argument("--command", type=Path, default="truncnorm", help="the command to time")
    args = parser.parse_args()

    if args.only in (None, "functions"):
        densities.print_table(args.rounds)
    if args.only in (None, "vectors"):
        vectors.print_draws(args.rounds)
        probabilities.print_all(args.rounds)
        vectors.print_backends(args.rounds)
    if args.only in (None, "jax"):
        inside_numpyro.print_table(args.rounds)
        inside_jax.print_table(args.rounds)
    if args.only in (None, "calls"):
        calls.print_table(args.command, args.rounds)
    if args.only not in (None, "draws"):
        return
    print()
    rates = measure(args.rounds)
    total = len(hard_cases.CASES)
    print_table(
        rates, {p: "" if args.rates_only else f"{hard_cases.passed(p)} of {total}" for p in PEERS}
    )
    print_other_sizes(args.rounds)
    if args.chart:
        draw_chart(rates, args.chart)


if __name__ == "__main__":
    main()
