"""The shift board. By `Shift`, 31.50 and 31.52 cm³ give 65.12 %, and 30.00 cm³ gives 62.00 %."""

import io
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from labuncert.api.urls import router
from labuncert.bench.models import Point, Sample
from labuncert.bench.services.retests import decide_retest, request_retest
from labuncert.bench.services.rounds import open_rounds, save_point
from labuncert.core.models import Laboratory
from labuncert.core.shifts import shift_at
from labuncert.quality.board import layout
from labuncert.quality.board.report import issue_shift_report
from labuncert.quality.board.selectors import shift_board

from ..api.calling import Caller
from ..lab import at, fresh
from ..reading import document_text, page_text
from ..standing.shift import BAD, DAY, GOOD, Shift, refused, today
from ..standing.test_documents import specify
from .test_bodies import validate

LOW = "30.00 30.00"


class Day(Shift):
    """A plant whose concentrate must hold 64 % of iron."""

    def __init__(self, time_machine):
        self.clock = lambda moment: time_machine.move_to(moment.timestamp(), tick=False)
        self.clock(today("07:59"))
        super().__init__()
        self.material = specify(self, "Concentrate", "64").material

    def add_point(self, code, panel=None, since=None, **fields):
        point = Point(code=code, name=f"Belt {code}", material=self.material, **fields)
        panel, since = panel or [self.method], since or today("08:00")
        return save_point(point=point, panel=panel, by=self.manager, since=since)

    def round(self, code, clock):
        self.clock(today(clock))
        open_rounds()
        return Sample.objects.get(point__code=code, round_at=today(clock))

    def test(self, code, clock, *volumes, **more):
        return self.measure(clock, *volumes, sample=self.round(code, clock), **more)

    def shift(self, moment):
        self.clock(moment)
        open_rounds()
        return shift_at(moment, Laboratory.load())

    def statuses(self, clock):
        return [entry.status for entry in layout.entries(shift_board(self.shift(today(clock))))]


@pytest.fixture
def day(db, time_machine):
    day = Day(time_machine)
    day.point = day.add_point("P1")
    return day


def test_every_kind_of_cell_on_the_page_in_the_report_and_in_the_workbook(day):
    day.approve(day.test("P1", "08:00"))
    day.test("P1", "10:00", LOW)
    day.test("P1", "12:00")
    assert day.statuses("17:45") == ["pass", "out", "plain", "missed", "overdue", "planned"]
    page = page_text(day.client("dispatcher").get("/", follow=True))
    for text in ("65.12✓ Approved", "62.00*✕ Out of specification; Not approved", "Missed: 1"):
        assert text in page
    assert "12:00 65.12* Not approved" in page

    report = issue_shift_report(shift=day.shift(today("17:45")), by=day.analyst)
    validate(report.kind, report.content)
    assert re.search(
        r"10:00 \(62.00 ± .{4}\) % Out of specification; Not approved", document_text(report)
    )
    answer = day.client("analyst").get("/board/workbook/")
    rows = list(load_workbook(io.BytesIO(b"".join(answer))).active.values)
    assert [(row[2].hour, row[5], row[9]) for row in rows[1:5]] == [
        (8, 65.12, "Approved"),
        (10, 62, "Out of specification; Not approved"),
        (12, 65.12, "Not approved"),
        (14, None, "Missed"),
    ]
    with refused("no rounds"):
        issue_shift_report(shift=day.shift(today("17:45")).previous, by=day.manager)


def test_a_value_follows_its_result(day):
    day.set_limits()
    day.control("07:00", GOOD)
    [approved] = day.approve(day.test("P1", "08:00"))
    correction = day.correct(approved, LOW)
    assert day.statuses("08:30")[0] == "out"
    day.withdraw(correction)
    assert day.statuses("08:30")[0] == "pass"
    manager = day.client("manager")
    assert "is-pass" in manager.get("/?pictures").text

    day.control("08:30", BAD)
    assert day.statuses("08:40")[0] == "stopped"
    for url in ("/board/", f"/board/{day.point.pk}/", "/?pictures"):
        html = manager.get(url).text
        assert "value is-stopped" in html and "value is-pass" not in html, url
    rows = list(load_workbook(io.BytesIO(b"".join(manager.get("/board/workbook/")))).active.values)
    assert rows[1][5] is None


def test_a_retest_hides_no_failure_until_it_is_chosen(day):
    first = day.test("P1", "08:00", LOW)
    retest = request_retest(result=first, by=day.analyst, reason="Low")
    day.test("P1", "08:00")
    assert day.statuses("09:00")[0] == "out"
    decide_retest(retest=fresh(retest), report="second", by=day.manager, reason="Spilt")
    assert day.statuses("09:00")[0] == "plain"


def test_a_new_shift_has_the_latest_value_and_what_is_still_overdue(day):
    day.test("P1", "16:00", LOW)
    unfinished = day.test("P1", "18:00", "31.00 31.50", submit=False)
    assert day.statuses("19:45")[-1] == "overdue"
    body = shift_board(day.shift(today("20:05")))
    assert body["points"][0]["quantities"][0]["latest"]["value"] == "62.00"
    assert body["still_overdue"] == [unfinished.sample.code]
    client = day.client("dispatcher")
    assert "An earlier shift" in page_text(client.get("/board/", {"at": f"{DAY} 09:00"}))
    assert "Type a time" in page_text(client.get("/board/", {"at": "noon"}))


def test_the_repeated_hour_has_two_columns(db, time_machine):
    day = Day(time_machine)
    day.clock(at("2025-10-25 20:00"))
    day.add_point("P1", every_hours=1, since=at("2025-10-25 20:00"))
    page = page_text(day.client("dispatcher").get("/board/"))
    assert "23:00 00:00 01:00 02:00 03:00+03:00 03:00+02:00 04:00" in page


def test_the_kept_board_is_the_fresh_one_after_each_change(day):
    result, seen = day.test("P1", "08:00"), []
    for change in (
        lambda: None,
        lambda: day.approve_because(result),
        lambda: day.test("P1", "10:00", LOW),
        lambda: day.withdraw(day.shift_titre),
    ):
        change()
        shift = day.shift(today("10:10"))
        seen.append(shift_board(shift))
        assert seen[-1] == shift_board(shift, afresh=True)
        assert seen[-1] not in seen[:-1]


def test_queries_do_not_grow_with_the_cells(day):
    def queries(clock):
        shift = day.shift(today(clock))
        with CaptureQueriesContext(connection) as made:
            shift_board(shift, afresh=True)
        return len(made)

    day.test("P1", "08:00")
    few = queries("08:10")
    day.add_point("P2")
    for code, clock in (("P2", "08:00"), ("P1", "10:00"), ("P2", "10:00"), ("P2", "12:00")):
        day.test(code, clock)
    assert queries("12:10") == few


def test_a_dispatchers_token_opens_only_the_board(day):
    day.test("P1", "08:00")
    api, opened = Caller(day.dispatcher), set()
    for pattern in router.urls:
        path = "/api/v1/" + re.sub("<[^>]*>", "1", str(pattern.pattern))
        for method in pattern.callback.actions.keys() - {"head"}:
            if (
                api.client.generic(method.upper(), path, "{}", "application/json").status_code
                != 403
            ):
                opened.add(pattern.name)
            # One of the routes revokes the token.
            api = Caller(day.dispatcher) if "revoke" in path else api
    own = {"users-me", "tokens-list", "tokens-detail", "tokens-revoke"}
    assert opened == {"board-shift", "board-trend", *own}
    [point] = api.get("board/shift").json()["shift"]["points"]
    assert point["quantities"][0]["latest"]["value"] == "65.12"
    day.clock(today("09:00"))
    assert (
        api.get("board/trend", point=point["id"]).json()["point"]["rounds"] == point["rounds"][:1]
    )


def test_an_open_board_keeps_only_a_dispatcher_signed_in(day):
    clients = day.client("dispatcher"), day.client("manager")
    for clock in ("14:00", "23:00"):
        day.clock(today(clock))
        codes = [client.get("/board/").status_code for client in clients]
    assert codes == [200, 302]


def test_each_role_opens_on_its_own_work(day):
    day.clock(today("09:40"))
    for role in ("analyst", "metrologist", "manager", "auditor", "administrator"):
        menu = day.client(role).get("/").context["menu"]()
        assert 4 <= len(menu["daily"]) <= 7 and menu["more"], role
    assert "P1-20250318-0800 Overdue" in page_text(day.client("analyst").get("/"))
    menu = day.client("dispatcher").get("/board/").context["menu"]()
    assert ([link["url"] for link in menu["daily"]], menu["more"]) == (["/board/"], [])
