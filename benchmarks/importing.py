"""An import beside the first release's: its time, its memory, and another user's longest wait.

The rows are simulated. The other user registers samples all the while, through a running server.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

from .browser import Browser
from .growth import run
from .laboratories import ENGINES, Laboratory, demo, first_release
from .timing import report

PAUSE_SECONDS = 0.2


def arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.importing", description=__doc__)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--size", type=int, default=10_000, help="rows, two to a sample")
    return parser.parse_args()


def with_another_user(laboratory: Laboratory, rows: int) -> tuple[float, float, list[float]]:
    """Import, and return its seconds, its peak MB, and the seconds of each save made meanwhile."""
    token, waits = laboratory.python("labuncert", "token", "analyst").strip(), []
    with laboratory.served() as address, ThreadPoolExecutor(1) as pool:
        other = Browser(address, token=token)

        def save() -> float:
            start = time.perf_counter()
            other.api("samples", {"code": f"B-{time.time_ns()}"})
            return time.perf_counter() - start

        # The first pays for the server's caches.
        save()
        importing = pool.submit(run, laboratory, "import", rows)
        while not importing.done():
            waits.append(save())
            time.sleep(PAUSE_SECONDS)
        seconds, megabytes = importing.result()
    return seconds, megabytes, waits


def main() -> None:
    """Report the three figures on each database."""
    options = arguments()
    with first_release() as source:
        for engine in options.engines:
            # The first release imports alone, since nobody could save meanwhile.
            with demo(engine, "old", source) as old:
                then, then_megabytes = run(old, "import", options.size)
            with demo(engine, "new") as new:
                now, megabytes, waits = with_another_user(new, options.size)
            work, longest = f"{engine}: import of {options.size} rows", max(waits)
            report(f"{work}, times as fast", then / now, "≥", 8, f"{then:.1f} s, then {now:.1f} s")
            report(f"{work}, MB", megabytes, "≤", 500, f"{then_megabytes:.0f} MB before")
            detail = f"{longest:.2f} s, among {len(waits)} saves"
            report(
                f"{engine}: longest wait, over the old import", longest / then, "≤", 0.05, detail
            )


if __name__ == "__main__":
    main()
