"""A simulated shift by keyboard alone, from the titre to a lot's certificate.

SHIFT=long runs all 12 hours with 6 points. Run it with -s to see the counts.
"""

import os
import re
from collections import Counter
from contextlib import contextmanager
from datetime import time
from statistics import mean

import pytest
from playwright.sync_api import expect

from labuncert.bench.corrections import authors_of
from labuncert.bench.models import Material, Point, Result, WorksheetRow
from labuncert.bench.services.materials import save_material
from labuncert.bench.services.rounds import save_point
from labuncert.methods.models import Method

from ..lab import PASSWORD, TITRE, Lab, at
from ..reading import pdf_text
from .steps import sees

pytestmark = pytest.mark.standalone
IS_LONG = os.environ.get("SHIFT") == "long"
POINTS = range(1, 7 if IS_LONG else 3)
HOURS = range(8, 20 if IS_LONG else 12, 2)
HANDOVER = HOURS[len(HOURS) // 2]
# In the order in which F8 goes round.
METHODS = ("total-iron", "ferrous-oxide", "moisture-lot")
FAILED_PAIR = ("total-iron", 2, HANDOVER - 2)

# A·m/(100·V) for each portion of the CRM with 62 %, in g/cm³.
T = mean(62 * float(m) / (100 * float(V)) for m, V in map(str.split, TITRE))
BY_HAND = {
    "total-iron": lambda M, V: 100 * T * V / M,
    "ferrous-oxide": lambda m, V: 1.28649 * 100 * T * (V - 0.10) / m,
    "moisture-lot": lambda dish, wet, dry: 100 * (wet - dry) / (wet - dish),
}


def portions(method, point, hour):
    """Simulated readings, which differ for every sample."""
    n = point * 12 + hour
    if method == "moisture-lot":
        # The method has no repeatability limit, so only their scatter gives it an uncertainty.
        dishes = ((20, 9 + n / 1000), (21, 9.0004 + n / 1000))
        return [(f"{dish}.0000", f"{dish + 10}.0000", f"{dish + dry:.4f}") for dish, dry in dishes]
    volume = (30.5 if method == "total-iron" else 9.5) + n / 100
    # The failed pair is 0.45 % apart, and r is 0.4 %.
    steps = (0, 0.22, 0.10, 0.12) if (method, point, hour) == FAILED_PAIR else (0, 0.04)
    return [(f"0.50{point}0", f"{volume + step:.2f}") for step in steps]


def by_hand(method, point, hour):
    return mean(BY_HAND[method](*map(float, row)) for row in portions(method, point, hour))


def code(point, hour):
    return f"P{point}-20250318-{hour:02}00"


class Person:
    """Someone at a computer of their own, whose browser counts every key, click and page."""

    def __init__(self, window, name):
        self.page, self.counts = window(), Counter()
        self.page.expose_function("count", lambda kind: self.counts.update([kind]))
        self.page.add_init_script("addEventListener('pointerdown', () => count('clicks'), true)")
        self.page.on("load", lambda _page: self.counts.update(["pages"]))
        self.page.goto("/accounts/login/")
        expect(self.page.locator("[name=username]")).to_be_focused()
        self.type(name)
        self.press("Tab")
        self.type(PASSWORD)
        self.go("Enter")

    def press(self, key):
        self.counts["keys"] += 1
        self.page.keyboard.press(key)

    def type(self, text):
        self.counts["keys"] += len(text)
        self.page.keyboard.type(text)

    def go(self, key):
        with self.page.expect_navigation():
            self.press(key)

    def enter(self, *numbers, then=lambda self: self.press("Enter")):
        """Type numbers, each with its Enter. An empty one skips a cell."""
        expect(self.page.locator("input:focus")).to_have_count(1)
        for place, number in enumerate(numbers, 1):
            self.counts.update(numbers=bool(number), keys_for_numbers=bool(number) + len(number))
            self.type(number)
            then(self) if place == len(numbers) else self.press("Enter")

    def tab_to(self, name, key="Tab"):
        for _press in range(60):
            self.press(key)
            focused = self.page.evaluate(
                "(({name, innerText}) => [name, innerText.trim()])(document.activeElement)"
            )
            if name in focused:
                return
        raise AssertionError(f"{key} never reached {name}")

    def follow(self, name, key="Tab"):
        self.tab_to(name, key)
        self.go("Enter")

    def is_at(self, sample, name):
        row = self.page.locator("#sheet tbody", has_text=sample)
        expect(row.locator(f"[name={name}]")).to_be_focused()

    @contextmanager
    def spending(self, *, keys, pages):
        before = self.counts.copy()
        yield
        spent = self.counts - before
        assert (spent["keys"], spent["pages"]) == (keys, pages)


def run_round(analyst, method, hour):
    """A row costs its numbers, each with Enter, and the next method costs one key."""
    analyst.is_at(
        code(1, hour), {"total-iron": "p1-M", "ferrous-oxide": "p1-m"}.get(method, "p1-m0")
    )
    for point in POINTS:
        numbers = [number for row in portions(method, point, hour)[:2] for number in row]
        with analyst.spending(keys=sum(map(len, numbers)) + len(numbers), pages=0):
            analyst.enter(*numbers)


def prepare(analyst):
    """The shift's titre and blank. It ends on the worksheet of total iron."""
    analyst.follow("Determine the titre")
    analyst.enter(*" ".join(TITRE).split(), then=lambda self: self.go("Enter"))
    sees(analyst.page, "In force")
    open_worksheet(analyst, "ferrous-oxide")
    analyst.press("F2")
    analyst.follow("Measure the blank", "Shift+Tab")
    analyst.enter("0.10", then=lambda self: self.go("Enter"))
    sees(analyst.page, "In force")
    open_worksheet(analyst, "total-iron")


def open_worksheet(analyst, method):
    analyst.follow("Worksheet")
    for _turn in METHODS:
        if method not in analyst.page.url:
            analyst.go("F8")


def hand_over(first, window, clock):
    """The first analyst weighs a round. The second titrates it, and finishes the failed pair."""
    for point in POINTS:
        first.enter(
            *(x for mass, _volume in portions("total-iron", point, HANDOVER) for x in (mass, ""))
        )
    first.press("F2")
    first.follow("Sign out", "Shift+Tab")

    clock(HANDOVER, 35)
    second = Person(window, "second")
    open_worksheet(second, "total-iron")
    second.press("F2")
    second.press("Enter")
    second.is_at(code(*FAILED_PAIR[1:]), "p3-M")
    second.enter(*(number for row in portions(*FAILED_PAIR)[2:] for number in row))
    for point in POINTS:
        second.is_at(code(point, HANDOVER), "p1-Vs")
        second.enter(*(volume for _mass, volume in portions("total-iron", point, HANDOVER)))
    return second


def certify_lot(manager, tonnes):
    manager.follow("Lots")
    manager.follow("Add a lot")
    if not manager.page.locator("[name=code]:focus").count():
        manager.tab_to("code")
    manager.type("LOT-1")
    manager.tab_to("parts")
    manager.type("\n".join(f"{code(1, hour)} {mass}" for hour, mass in tonnes.items()))
    manager.follow("Save")
    manager.follow("Issue a certificate")
    manager.follow("Issue")
    manager.tab_to("Download the PDF")
    with manager.page.expect_download() as started:
        manager.press("Enter")
    return pdf_text(started.value.path().read_bytes())


def test_a_shift_with_a_handover_is_typed_approved_and_certified(window, time_machine):
    def clock(hour, minute):
        time_machine.move_to(at(f"2025-03-18 {hour:02}:{minute:02}"))

    clock(8, 0)
    lab = Lab()
    night = lab.add_user("second", "analyst")
    panel = Method.objects.filter(code__in=METHODS)
    ore = save_material(material=Material(name="Concentrate"), panel=panel, by=lab.manager)
    for n in POINTS:
        point = Point(code=f"P{n}", name=f"Belt {n}", material=ore, first_at=time(8))
        save_point(point=point, panel=[], by=lab.manager)

    analyst = first = Person(window, "analyst")
    prepare(analyst)
    for hour in HOURS:
        for turn, method in enumerate(METHODS):
            clock(hour, (5, 45, 55)[turn])
            if (hour, turn) == (HANDOVER, 0):
                analyst = hand_over(first, window, clock)
            else:
                run_round(analyst, method, hour)
            if (hour, method) != (HOURS[-1], METHODS[-1]):
                analyst.go("F8")
    analyst.press("F2")
    analyst.follow("Sign out", "Shift+Tab")

    results = {(r.method.code, r.sample.code): r for r in Result.objects.all()}
    assert len(results) == len(METHODS) * len(POINTS) * len(HOURS)
    for method, point, hour in ((m, p, h) for m in METHODS for p in POINTS for h in HOURS):
        value = results[method, code(point, hour)].calculation.value
        assert value == pytest.approx(by_hand(method, point, hour), rel=1e-9)
    for point, hour in (FAILED_PAIR[1:], *((point, HANDOVER) for point in POINTS)):
        assert authors_of(results["total-iron", code(point, hour)]) == {lab.analyst, night}
    assert not WorksheetRow.objects.filter(status="open")

    clock(HOURS[-1] + 1, 50)
    manager = Person(window, "manager")
    manager.follow("Review")
    expect(manager.page.locator("[name=password]")).to_be_focused()
    with manager.spending(keys=len(PASSWORD) + 1, pages=1):
        manager.type(PASSWORD)
        manager.go("Enter")
    assert Result.objects.filter(status="approved").count() == len(results)
    reviewed = manager.counts.copy()

    tonnes = {hour: 100 + 5 * hour for hour in HOURS}
    printed = certify_lot(manager, tonnes)
    wet = sum(tonnes.values())
    iron = sum(mass * by_hand("total-iron", 1, hour) for hour, mass in tonnes.items()) / wet
    dry = sum(mass * (1 - by_hand("moisture-lot", 1, hour) / 100) for hour, mass in tonnes.items())
    # Each is rounded to the digits of its own U.
    figures = re.findall(r"(\d+\.(\d+)) ±", printed)
    for value in (iron, dry):
        assert any(text == f"{value:.{len(digits)}f}" for text, digits in figures), printed
    assert re.search(rf"\b{wet}\b", printed)
    print(f"wet {wet} t, dry {dry:.4f} t, iron {iron:.4f} %; printed {[x for x, _ in figures]}")

    parts = {"first": first.counts, "second": analyst.counts, "review": reviewed}
    for name, counts in (parts | {"lot": manager.counts - reviewed}).items():
        assert counts["clicks"] == 0
        print(name, dict(counts))
