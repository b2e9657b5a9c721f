"""Timing jobs side by side, and printing figures against their targets."""

import statistics
import time
from collections.abc import Callable, Mapping


def in_turns(
    jobs: Mapping[str, Callable[[], object]], rounds: int, calls: int = 1
) -> dict[str, list[float]]:
    """Each job's seconds a call, by round. They take turns, so a busy moment slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _round in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            for _call in range(calls):
                job()
            times[name].append((time.perf_counter() - start) / calls)
    # The first round pays for imports and caches.
    return {name: seconds[1:] for name, seconds in times.items()}


def medians(
    jobs: Mapping[str, Callable[[], object]], rounds: int, calls: int = 1
) -> dict[str, float]:
    """Each job's median seconds a call."""
    return {name: statistics.median(times) for name, times in in_turns(jobs, rounds, calls).items()}


def report(work: str, figure: float, sign: str, target: float, detail: str = "") -> None:
    """Print a figure, its target, and whether that is met. `sign` is "≥" or "≤"."""
    met = figure >= target if sign == "≥" else figure <= target
    verdict = "met" if met else "MISSED"
    print(f"{work:58} {figure:8.2f} {sign} {target:<4g} {verdict:7} {detail}", flush=True)
