"""Pages beside the first release's, and in a large laboratory, asked in turns over HTTP."""

import re
import statistics
import time
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import partial

from .browser import CONTROL, RESULT, Browser, Staff
from .timing import medians, report

# Who opens a page, and its parts.
Page = tuple[str, ...]
LISTS: dict[str, Page] = {
    "results": ("manager", "/results/"),
    "review": ("manager", "/review/"),
    "results to certify": ("manager", "/documents/issue/?show=new"),
    "worksheet": ("analyst", "/worksheet/total-iron/"),
    "API page": ("manager", "/api/v1/results/"),
}
OLD_DASHBOARD = "manager", "/"
OVERVIEWS: dict[str, Page] = {
    "dashboard with pictures": ("manager", "/", "/?pictures"),
    "shift board": ("manager", "/board/"),
}
# What is saved before a view. The targets are judged after a sample's registration.
OTHER_SAVES: dict[str, Callable[[Staff], object]] = {
    "nothing saved": lambda staff: None,
    "after a new result": Staff.enter,
    "after a control, with nothing kept": lambda staff: staff.enter(CONTROL),
}
_YESTERDAY = date.today() - timedelta(days=1)  # noqa: DTZ011
OTHERS = {
    "results by status": "/results/?status=withdrawn",
    "results by method": "/results/?method=1",
    "results of a past day": f"/results/?since={_YESTERDAY}&until={_YESTERDAY}",
    "samples": "/samples/",
    "titres": "/titres/",
    "documents": "/documents/",
    "audit trail": "/audit/",
    "search for a sample": f"/samples/?q=ORE-{RESULT}",
    "search for a result": f"/results/?q=ore-{RESULT}",
    "search, common word": "/results/?q=ore",
    "search, nothing found": "/results/?q=nowhere",
    "a result": f"/results/{RESULT}/",
    "list of charts": "/charts/",
    "X chart": "/charts/method/total-iron/1/",
    "range chart": "/charts/method/total-iron/",
    "API, changed since": f"/api/v1/results/?changed_since={_YESTERDAY + timedelta(days=2)}T00:00",
}


def after_saves(
    views: Mapping[Staff, Page], save: Callable[[Staff], object], rounds: int
) -> list[float]:
    """Each view's median seconds, each time straight after a save in its own laboratory."""
    times: dict[Staff, list[float]] = {staff: [] for staff in views}
    for staff, page in views.items():
        staff.open(*page)
    for _round in range(rounds):
        for staff, page in views.items():
            save(staff)
            start = time.perf_counter()
            staff.open(*page)
            times[staff].append(time.perf_counter() - start)
    return [statistics.median(seconds) for seconds in times.values()]


def compare(engine: str, old: Staff, new: Staff, large: Staff, rounds: int) -> None:
    """Report each page against its targets, and then its times after other saves."""
    pages, before = LISTS | OVERVIEWS, {}
    for name, page in pages.items():
        views = {old: LISTS.get(name, OLD_DASHBOARD), new: page, large: page}
        before[name], now, grown = after_saves(views, Staff.register, rounds)
        speed, target = before[name] / now, 3 if name in LISTS else 1
        report(f"{engine}: {name}, times as fast", speed, "≥", target, _ms(before[name], now))
        report(f"{engine}: {name}, large over small", grown / now, "≤", 1.5, _ms(now, grown))
    for when, save in OTHER_SAVES.items():
        for name, page in pages.items():
            now, grown = after_saves({new: page, large: page}, save, min(rounds, 3))
            figures = f"{before[name] / now:.2f} times as fast; {_ms(now, grown)} when large"
            print(f"{engine}, {when}: {name}: {figures}", flush=True)


def compare_others(engine: str, new: Staff, large: Staff, rounds: int) -> None:
    """Report how the other pages grow, and the live result."""
    for name, path in OTHERS.items():
        views = dict.fromkeys((new, large), ("manager", path))
        now, grown = after_saves(views, Staff.register, rounds)
        report(f"{engine}: {name}, large over small", grown / now, "≤", 1.5, _ms(now, grown))
    _live(engine, new.address)


def _ms(first: float, second: float) -> str:
    return f"{first * 1e3:.0f} ms, then {second * 1e3:.0f} ms"


def _live(engine: str, address: str) -> None:
    """Report the time of the live result over that of the sign-in page."""
    analyst, visitor = Browser(address, "analyst"), Browser(address)
    path = re.search(r"/samples/\d+/enter/total-iron/", analyst.ask("/").decode())[0]
    typed = {"p1-M": "0.5011", "p1-Vs": "31.50", "p2-M": "0.5012", "p2-Vs": "31.40"}
    typed |= {"instrument-balance": 1, "instrument-burette": 2}
    jobs = {
        "live": partial(analyst.ask, path, typed, **{"HX-Request": "true"}),
        "sign-in": partial(visitor.ask, "/accounts/login/"),
    }
    assert re.search(r"6\d\.\d\d ± 0\.\d\d", jobs["live"]().decode())
    times = medians(jobs, 30, 10)
    detail = f"{times['live'] * 1e3:.1f} ms against {times['sign-in'] * 1e3:.1f} ms"
    ratio = times["live"] / times["sign-in"]
    report(f"{engine}: live result over the sign-in page", ratio, "≤", 4, detail)
