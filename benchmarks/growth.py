"""Long jobs on some data and on ten times as much, each in a process of its own."""

import sys

from .laboratories import Laboratory, demo
from .timing import report

JOBS = ("verify", "export to CSV", "export to XLSX", "backup", "impact analysis")


def run(laboratory: Laboratory, *job: object) -> list[float]:
    """Run a job in a process of its own, and return its seconds and peak MB."""
    return [float(figure) for figure in laboratory.python("benchmarks.jobs", *job).split()]


def results(laboratory: Laboratory) -> int:
    """How many results the laboratory holds."""
    return int(
        laboratory.python("labuncert", "shell", "-v0", "-c", "print(Result.objects.count())")
    )


def compare(work: str, small: list[float], large: list[float], flat: bool = True) -> None:
    """Report how a job's time grew, and its memory too if that should stay `flat`."""
    detail = f"{small[0]:.2f} s, then {large[0]:.2f} s"
    report(f"{work}, time for ten times the data", large[0] / small[0], "≤", 12, detail)
    if flat:
        detail = f"{small[1]:.0f} MB, then {large[1]:.0f} MB"
        report(f"{work}, peak memory", large[1] / small[1], "≤", 1.25, detail)


def main(engines: list[str]) -> None:
    """Compare every job at two sizes, on each database."""
    for engine in engines:
        with demo(engine, "small") as small, demo(engine, "large") as large:
            imports = run(small, "import", 1000), run(large, "import", 10_000)
            compare(f"{engine}: import", *imports, flat=False)
            # The demo's own results count too, so this makes it tenfold. A result is two rows.
            run(large, "import", 2 * (10 * results(small) - results(large)))
            for job in JOBS:
                # A short run is the noisier, so the median of three is taken.
                usual = sorted(run(small, job) for _ in range(3))[1]
                compare(f"{engine}: {job}", usual, run(large, job))
            print(small.python("benchmarks.jobs", "issuing"), end="", flush=True)
            if engine == engines[-1]:
                compare("Study", run(small, "study", 10**4), run(small, "study", 10**5), flat=False)


if __name__ == "__main__":
    main(sys.argv[1:] or ["PostgreSQL", "SQLite"])
