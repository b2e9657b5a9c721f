"""An import and a study, on some data and on ten times as much, each in a process of its own."""

import sys

from .laboratories import Laboratory, demo
from .timing import report


def run(laboratory: Laboratory, *job: object) -> list[float]:
    """Run a job in a process of its own, and return its seconds and peak MB."""
    return [float(figure) for figure in laboratory.script("jobs.py", *job).split()]


def compare(work: str, small: list[float], large: list[float]) -> None:
    """Report how a job's time grew."""
    detail = f"{small[0]:.2f} s, then {large[0]:.2f} s"
    report(f"{work}, time for ten times the data", large[0] / small[0], "≤", 12, detail)


def main(engines: list[str]) -> None:
    """Compare them at two sizes, on each database."""
    for engine in engines:
        with demo(engine, "small") as small, demo(engine, "large") as large:
            imports = run(small, "import", 1000), run(large, "import", 10_000)
            compare(f"{engine}: import", *imports)
            if engine == engines[-1]:
                compare("Study", run(small, "study", 10**4), run(small, "study", 10**5))


if __name__ == "__main__":
    main(sys.argv[1:] or ["PostgreSQL", "SQLite"])
