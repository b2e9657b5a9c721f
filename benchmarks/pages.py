"""Pages in a small laboratory and a large one, served at once and asked in turns over HTTP."""

import re
import statistics
import sys
from contextlib import ExitStack
from datetime import date, timedelta
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

from .laboratories import PASSWORD, demo
from .multiply import FIRST
from .timing import in_turns, medians, report

SMALL = 10_000
LARGE = {"PostgreSQL": 1_000_000, "SQLite": 100_000}
ROUNDS = 60


class Browser:
    """A small HTTP client that keeps cookies, and signs in if it is given a user."""

    def __init__(self, address: str, user: str = "", token: str = "") -> None:
        self.server, self.cookies = urlsplit(address).netloc, {}
        self.headers = {"Authorization": f"Bearer {token}"}
        if user:
            self.ask("/accounts/login/")
            self.ask("/accounts/login/", {"username": user, "password": PASSWORD}, 302)

    def ask(self, path: str, data: dict | None = None, status: int = 200, **headers: str) -> bytes:
        """GET a path, or POST `data` to it, and return the body. The status must be as given."""
        headers |= self.headers | {
            "Cookie": "; ".join(self.cookies.values()),
            "X-CSRFToken": self.cookies.get("csrftoken", "").partition("=")[2],
            "Content-Type": "application/x-www-form-urlencoded",
        }
        connection = HTTPConnection(self.server)
        connection.request("POST" if data else "GET", path, data and urlencode(data), headers)
        response = connection.getresponse()
        body = response.read()
        connection.close()
        assert response.status == status, (path, response.status)
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies[cookie.partition("=")[0]] = cookie.partition(";")[0]
        return body


def addresses(size: int) -> dict[str, str]:
    """The pages to time in a laboratory of that many results, by name."""
    middle = FIRST + size // 2
    day = date.today() - timedelta(minutes=size * 5 // 2)  # noqa: DTZ011
    return {
        "dashboard": "/",
        "results": "/results/",
        "results by status": "/results/?status=withdrawn",
        "results by method": "/results/?method=1",
        "results of a past day": f"/results/?since={day}&until={day}",
        "samples": "/samples/",
        "titres": "/titres/",
        "documents": "/documents/",
        "audit trail": "/audit/",
        "review": "/review/",
        "results to certify": "/documents/issue/?show=new",
        "search for a sample": f"/samples/?q=ORE-{middle}",
        "search for a result": f"/results/?q=ore-{middle}",
        "search, common word": "/results/?q=ore",
        "search, nothing found": "/results/?q=nowhere",
        "a result": f"/results/{middle}/",
        "list of charts": "/charts/",
        "X chart": "/charts/method/total-iron/1/",
        "range chart": "/charts/method/total-iron/",
        "API page": "/api/v1/results/",
        "API, changed since": f"/api/v1/results/?changed_since={date.today()}T00:00",  # noqa: DTZ011
    }


def p95(times: list[float]) -> float:
    """The 95th percentile."""
    return statistics.quantiles(times, n=20)[-1]


def compare(engine: str, browsers: dict[int, Browser], rounds: int = ROUNDS) -> None:
    """Report each page's 95th percentile in the large laboratory over that in the small."""
    for name in addresses(SMALL):
        jobs = {size: partial(b.ask, addresses(size)[name]) for size, b in browsers.items()}
        small, large = map(p95, in_turns(jobs, rounds).values())
        detail = f"{small * 1e3:.0f} ms, then {large * 1e3:.0f} ms"
        report(f"{engine}, p95 at {max(browsers):,}: {name}", large / small, "≤", 1.5, detail)


def live(engine: str, address: str) -> None:
    """Report the time of the live result over that of the sign-in page."""
    analyst, visitor = Browser(address, "analyst"), Browser(address)
    path = re.search(r"/samples/\d+/enter/total-iron/", analyst.ask("/").decode())[0]
    typed = {"p1-M": "0.5011", "p1-Vs": "31.50", "p2-M": "0.5012", "p2-Vs": "31.40"}
    typed |= {"instrument-balance": 1, "instrument-burette": 2}
    jobs = {
        "live": partial(analyst.ask, path, typed, **{"HX-Request": "true"}),
        "sign-in": partial(visitor.ask, "/accounts/login/"),
    }
    assert "64.77 ± 0.32" in jobs["live"]().decode()
    times = medians(jobs, 30, 10)
    detail = f"{times['live'] * 1e3:.1f} ms against {times['sign-in'] * 1e3:.1f} ms"
    ratio = times["live"] / times["sign-in"]
    report(f"{engine}: live result over the sign-in page", ratio, "≤", 4, detail)


def main(engines: list[str]) -> None:
    """Time the pages at two sizes, on each database."""
    for engine in engines:
        with ExitStack() as stack:
            browsers = {}
            for size in (SMALL, LARGE[engine]):
                laboratory = stack.enter_context(demo(engine, str(size)))
                laboratory.python("benchmarks.multiply", size)
                token = laboratory.python("labuncert", "token", "manager").strip()
                address = stack.enter_context(laboratory.served())
                browsers[size] = Browser(address, "manager", token)
            live(engine, address)
            compare(engine, browsers)


if __name__ == "__main__":
    main(sys.argv[1:] or list(LARGE))
