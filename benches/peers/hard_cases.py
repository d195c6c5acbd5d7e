"""Counts the hard cases that a peer passes, in a child process, since some peers never return."""

import multiprocessing
import warnings
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray
from peers import Peer
from truncnorm_gpu import _native

DRAWS = 1_000_000
PATIENCE_SECONDS = 20

CASES = _native.hard_cases()


def is_right(draws: NDArray[Any], law: list[float], quantiles: list[tuple[float, float]]) -> bool:
    """Every draw is finite and in bounds, and the share below each quantile is within 5.5
    standard errors, with the quantile moved by up to two ulps."""
    ordered = np.sort(draws).astype(float)
    if not np.isfinite(ordered).all() or ordered[0] < law[2] or ordered[-1] > law[3]:
        return False
    for p, quantile in quantiles:
        slack = 2 * abs(float(np.spacing(draws.dtype.type(quantile))))
        fewest, most = np.searchsorted(ordered, [quantile - slack, quantile + slack]) / len(draws)
        margin = 5.5 * (p * (1 - p) / len(draws)) ** 0.5
        if fewest > p + margin or most < p - margin:
            return False
    return True


def _judge(peer: Peer, first: int, verdicts: Connection) -> None:
    warnings.simplefilter("ignore")
    for _, law, quantiles in CASES[first:]:
        mean, sd, lower, upper = law
        try:
            draws, _ = peer.prepare((mean, sd, lower, upper), DRAWS, peer.dtype)(1)
        except Exception:  # Whatever a peer raises, it has failed the case.
            verdicts.send(False)
        else:
            verdicts.send(is_right(draws, law, quantiles))


def passed(peer: Peer) -> int:
    context = multiprocessing.get_context("spawn")
    verdicts: list[bool] = []
    while len(verdicts) < len(CASES):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_judge, args=(peer, len(verdicts), sender))
        child.start()
        while len(verdicts) < len(CASES):
            answered = receiver.poll(PATIENCE_SECONDS)
            verdicts.append(answered and receiver.recv())
            if not answered:
                break
        child.kill()
        child.join()
    return sum(verdicts)
