"""`python -m benchmarks.against [ENGINE …]`: lists beside the first release's, asked in turns.

Both serve 10,000 results. The release is taken from git, and runs on today's libraries.
"""

import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from functools import partial
from io import BytesIO
from itertools import count

from .laboratories import demo
from .pages import SMALL, Browser, addresses
from .timing import medians, report

RELEASE = "aa8d888"
PAGES = {
    name: addresses(SMALL)[name]
    for name in ("results", "results of a past day", "results to certify", "API page", "dashboard")
}
# The demo's own results: days apart, so that each needs other controls, with a lifted hold.
PAGES["results, thinly spread"] = f"/results/?page={SMALL // 50 + 1}"
# A new address finds no stored table, as after any change to the records.
PAGES |= {
    f"{name}, first view": f"{path}{'&' if '?' in path else '?'}view={{n}}"
    for name, path in PAGES.items()
    if path.startswith("/results/")
}
_views = count()


def _ask(browser: Browser, path: str) -> None:
    browser.ask(path.replace("{n}", str(next(_views))))


def main(engines: list[str]) -> None:
    """Report each page's time over the first release's, on each database."""
    for engine in engines:
        with ExitStack() as stack:
            old = stack.enter_context(tempfile.TemporaryDirectory())
            source = subprocess.check_output(["git", "archive", RELEASE])
            with tarfile.open(fileobj=BytesIO(source)) as archive:
                archive.extractall(old)
            browsers = {}
            for name, folder in (("then", old), ("now", ".")):
                laboratory = stack.enter_context(demo(engine, name, folder))
                laboratory.python("benchmarks.multiply", SMALL)
                token = laboratory.python("labuncert", "token", "manager").strip()
                browsers[name] = Browser(stack.enter_context(laboratory.served()), "manager", token)
            for page, path in PAGES.items():
                times = medians({name: partial(_ask, b, path) for name, b in browsers.items()}, 40)
                detail = f"{times['then'] * 1e3:.0f} ms, now {times['now'] * 1e3:.0f} ms"
                report(
                    f"{engine}, over {RELEASE}: {page}",
                    times["now"] / times["then"],
                    "≤",
                    1,
                    detail,
                )


if __name__ == "__main__":
    main(sys.argv[1:] or ["PostgreSQL", "SQLite"])
