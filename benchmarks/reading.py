"""Pages, long reads and issuing, beside the first release in one run. All data is simulated."""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from . import pages
from .browser import Staff
from .growth import run
from .laboratories import ENGINES, Laboratory, copy_of, demo, first_release
from .timing import report

JOBS = ("verify", "impact analysis", "export to CSV")
OTHER_JOBS = ("export to XLSX", "backup")
PARTS = ("jobs", "pages", "issuing", "others")
# The demo has results of its own, and the simulated work needs some more than wait for approval.
FEWEST = 300


def arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reading", description=__doc__)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--size", type=int, default=10_000, help="results, beside the release")
    parser.add_argument("--large", type=int, default=1_000_000, help="results, to show flatness")
    parser.add_argument("--repeats", type=int, default=9, help="views of each page")
    parser.add_argument("--job-repeats", type=int, default=1, help="runs of each long job")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:3])
    options = parser.parse_args()
    if not FEWEST <= options.size < options.large <= 1_900_000:
        parser.error(f"Give {FEWEST} ≤ size < large ≤ 1900000.")
    return options


def build_old(stack: ExitStack, engine: str, source: str, size: int) -> dict[str, Laboratory]:
    """The first release's laboratory."""
    old = stack.enter_context(demo(engine, "old", source))
    old.script("simulate.py", "work", size)
    return {"old": old}


def build_new(stack: ExitStack, engine: str, options: argparse.Namespace) -> dict[str, Laboratory]:
    """Today's laboratories: as large as the old one, a tenth of it, and with a long history."""
    new = stack.enter_context(demo(engine, "new"))
    built = {"new": new, "tenth": stack.enter_context(copy_of(new, "tenth"))}
    new.script("simulate.py", "work", options.size)
    if {"pages", "others"} & set(options.parts):
        built["large"] = stack.enter_context(copy_of(new, "large"))
        built["large"].script("simulate.py", "history", options.large)
    built["tenth"].script("simulate.py", "work", max(options.size // 10, FEWEST))
    return built


def compare_job(
    engine: str, job: str, laboratories: dict[str, Laboratory], options: argparse.Namespace
) -> None:
    """Report a job's speed beside the first release's, and its growth. The runs take turns."""
    names = ("tenth", "new", "old") if job in JOBS else ("tenth", "new")
    runs = [{n: run(laboratories[n], job) for n in names} for _ in range(options.job_repeats)]
    (few, few_mb), (now, now_mb), *old = (sorted(r[n] for r in runs)[len(runs) // 2] for n in names)
    for then, _megabytes in old:
        detail = f"{then:.1f} s, then {now:.1f} s"
        report(f"{engine}: {job}, times as fast", then / now, "≥", 4, detail)
    factor = options.size / max(options.size // 10, FEWEST)
    detail = f"{few:.1f} s and {few_mb:.0f} MB, then {now:.1f} s and {now_mb:.0f} MB"
    report(f"{engine}: {job}, {factor:.3g} times the data", now / few, "≤", 1.2 * factor, detail)


def measure(engine: str, laboratories: dict[str, Laboratory], options: argparse.Namespace) -> None:
    """Report the chosen parts. Jobs come first, because the others add records."""
    for job in JOBS * ("jobs" in options.parts) + OTHER_JOBS * ("others" in options.parts):
        compare_job(engine, job, laboratories, options)
    if "large" in laboratories:
        with ExitStack() as servers:
            old, new, large = (
                Staff(laboratories[name], servers.enter_context(laboratories[name].served()))
                for name in ("old", "new", "large")
            )
            if "pages" in options.parts:
                pages.compare(engine, old, new, large, options.repeats)
            if "others" in options.parts:
                pages.compare_others(engine, new, large, options.repeats)
    if "issuing" in options.parts:
        print(laboratories["new"].python("benchmarks.issuing", 2 * options.repeats), end="")


def main(options: argparse.Namespace) -> None:
    """Build every laboratory side by side, and then measure with nothing else running."""
    start = time.monotonic()
    with ExitStack() as stack:
        source = stack.enter_context(first_release())
        with ThreadPoolExecutor() as pool:
            built = {
                engine: (
                    pool.submit(build_new, stack, engine, options),
                    pool.submit(build_old, stack, engine, source, options.size),
                )
                for engine in options.engines
            }
        os.sync()
        print(f"Built in {time.monotonic() - start:.0f} s.", flush=True)
        for engine, (new, old) in built.items():
            measure(engine, new.result() | old.result(), options)
    print(f"Done in {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    main(arguments())
