"""Sampling points, their rounds, and ordered tests. Times are Kyiv's."""

import csv
from datetime import time
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import IntegrityError, transaction

from labuncert.bench import rounds, selectors
from labuncert.bench.models import Material, Order, Point, Result, Sample
from labuncert.bench.services.materials import merge_material, save_material
from labuncert.bench.services.orders import cancel_order, cancel_orders, order_test
from labuncert.bench.services.results import correct_result, withdraw_result
from labuncert.bench.services.rounds import find_sample, open_rounds, save_point
from labuncert.bench.services.samples import correct_sample
from labuncert.bench.services.worksheet import keep_readings, save_row
from labuncert.bench.standing import examine
from labuncert.core.records import audit, search
from labuncert.exchange.importing.results import Readings
from labuncert.exchange.importing.run import import_file
from labuncert.methods.models import Method

from ..api.calling import Caller, portions
from ..core.test_concurrency import at_once
from ..lab import SAMPLE, at, fresh

DAY = "2025-03-18"
KYIV = ZoneInfo("Europe/Kyiv")


def add_point(lab, code="P1", panel=None, **fields):
    material = Material.objects.first() or save_material(
        material=Material(name="Concentrate"), panel=[lab.method], by=lab.manager
    )
    point = Point(code=code, name="Belt 1", material=material, **fields)
    return save_point(point=point, panel=panel or [], by=lab.manager)


@pytest.fixture
def clock(time_machine):
    def move(text):
        time_machine.move_to(at(text if " " in text else f"{DAY} {text}").timestamp(), tick=False)
        open_rounds()

    return move


@pytest.fixture
def point(lab, clock):
    """Sampled at the even hours. It is now 08:30."""
    clock("08:30")
    lab.titre(when=f"{DAY} 07:00")
    return add_point(lab)


def round_of(hour):
    return Sample.objects.get(code=f"P1-20250318-{hour}")


def statuses():
    listed = Sample.objects.exclude(point=None).order_by("round_at")
    return {sample.code[-4:]: rounds.status_of(sample) for sample in listed}


def row(lab, code, when=None, material=""):
    entry = lab.entry(*SAMPLE, when=when and f"{DAY} {when}")
    return save_row(
        code=code, material=material, version=lab.method.current, entry=entry, by=lab.analyst
    )


def change(lab, point, panel=None, **fields):
    point = fresh(point)
    vars(point).update(fields)
    return save_point(point=point, panel=panel or [], by=lab.manager, reason="Changed")


# Kyiv's clocks went from 03:00 to 04:00 on 30 March 2025, and from 04:00 to 03:00 on 26 October.
@pytest.mark.parametrize(
    ("start", "hours", "first", "expected"),
    [
        ("2025-03-18 19:00", 4, time(8, 30), "18-2030 19-0030 19-0430"),
        ("2025-03-30 00:30", 2, time(7), "30-0100 30-0400 30-0500"),
        ("2025-03-30 01:30", 1, time(8), "30-0200 30-0400 30-0500"),
        ("2025-10-26 00:30", 2, time(7), "26-0100 26-0300 26-0500"),
        ("2025-10-26 01:30", 1, time(8), "26-0200 26-0300 26-0300B 26-0400"),
        ("2025-10-25 03:30", 24, time(3), "26-0300 27-0300"),
    ],
)
def test_a_schedule_follows_the_wall_clock(start, hours, first, expected):
    point = Point(code="P", every_hours=hours, first_at=first)
    times = islice(point.times_from(at(start), KYIV), len(expected.split()))
    assert [point.code_at(moment, KYIV)[8:] for moment in times] == expected.split()


def test_rounds_appear_are_missed_and_can_be_entered_late(
    lab, point, clock, django_assert_num_queries
):
    assert list(statuses()) == ["0800", "1000", "1200", "1400", "1600", "1800"]
    with django_assert_num_queries(3):
        open_rounds()
    clock("11:40")
    lab.sample("RUSH", material="Concentrate")
    assert list(statuses().values())[:3] == ["missed", "overdue", "planned"]
    assert [order.sample.code[-4:] for order in selectors.worklist()[:3]] == [
        "1000",
        "RUSH",
        "1200",
    ]
    assert row(lab, "P1", "09:00").sample == round_of("0800")
    assert statuses()["0800"] == "done"
    actions = audit.entries(round_of("0800").orders.get()).values_list("action", flat=True)
    assert list(actions) == ["ordered", "missed", "done"]


def test_a_round_that_is_weighed_is_overdue_and_not_missed(lab, point, clock):
    version, masses = fresh(lab.method).current, lab.entry("0.5011", "0.5012")
    keep_readings(sample=round_of("0800"), version=version, entry=masses, by=lab.analyst)
    clock("11:40")
    assert statuses()["0800"] == "overdue"


def test_catching_up_is_bounded(lab, point, clock):
    clock("2025-04-18 08:30")
    later = point.rounds.filter(round_at__gt=at("2025-03-19 00:00")).order_by("round_at")
    assert (later[0].code, later.count()) == ("P1-20250415-1000", 35 + 6)
    # The round of 06:00 has until 09:00, which is twice the time allowed.
    assert selectors.worklist().count() == 1 + 6
    with pytest.raises(ValidationError, match="has no round for"):
        find_sample("P1", at("2025-04-01 09:00"))
    call_command("verify")


def test_two_requests_open_each_round_once(live_lab, time_machine):
    time_machine.move_to(at(f"{DAY} 19:00").timestamp())
    add_point(live_lab)
    time_machine.move_to(at(f"{DAY} 20:30").timestamp())
    at_once(open_rounds, open_rounds, *[lambda: open_rounds(wait=True)] * 2)
    assert (Sample.objects.count(), Order.objects.count()) == (7, 7)


def test_a_changed_point_replans_only_its_untouched_future(lab, point, clock):
    clock("09:50")
    row(lab, "P1-20250318-1000")
    cancel_orders(sample=round_of("1600"), by=lab.analyst, reason="The line will stand")
    moisture = Method.objects.get(code="moisture-portion")
    change(lab, point, [lab.method, moisture], every_hours=4)
    ordered = {hour: round_of(hour).orders.filter(status="ordered").count() for hour in statuses()}
    assert ordered == {"0800": 1, "1000": 0, "1200": 2, "1400": 0, "1600": 0, "1800": 0}
    assert round_of("1400").orders.get().status_reason == "Changed"
    change(lab, point, every_hours=2)
    assert statuses()["1400"] == "planned"
    change(lab, point, in_use=False)
    clock("2025-03-19 09:00")
    assert list(statuses().values()) == ["missed", "done", *["cancelled"] * 4]


def test_a_points_code_never_names_a_doubtful_round_or_a_stray_sample(lab, point, clock):
    clock("14:20")
    cancel_orders(sample=round_of("1200"), by=lab.analyst, reason="The line stood")
    # A Cyrillic Р, and the address on the point's own label.
    for code in ("P1", " р1", f"http://lab{point.get_absolute_url()}"):
        assert find_sample(code, None) == round_of("1400")
    for code, when, text in (
        ("P1", "09:50", "could be P1-20250318-0800 or P1-20250318-1000"),
        ("P1", "12:30", "has no round"),
        ("P1", "07:30", "has no round"),
        ("P1-20250318-0900", "09:10", "is kept for sampling point"),
        ("P1-20250318-1600", "14:10", "well before its round"),
    ):
        with pytest.raises(ValidationError, match=text):
            row(lab, code, when)
    with pytest.raises(ValidationError, match="is kept for sampling point"):
        lab.sample("p1")
    with pytest.raises(ValidationError, match="has this code"):
        add_point(lab, lab.sample().code)
    assert not Result.objects.exists()
    assert search.keys_with_words(Sample, ["p1-20250318-1400"]).count() == 1


def test_import_and_api_find_the_round_by_its_time(lab, point, clock):
    clock("12:30")
    text = "sample,measured_at,balance,burette,M,Vs\n" + "".join(
        f"P1,{DAY} {when},BAL-01,BUR-01,{portion.replace(' ', ',')}\n"
        for when in ("08:40", "10:40")
        for portion in SAMPLE
    )
    for _again in range(2):
        assert not import_file(Readings(lab.method, lab.analyst), "a.csv", text.encode()).faults
    api = Caller(lab.analyst)
    body = {"method": "total-iron", "instruments": [lab.balance.pk, lab.burette.pk]}
    body["portions"] = portions("M Vs", *SAMPLE)
    assert api.post("results", sample_code="P1", **body)["sample_code"] == "P1-20250318-1200"
    for wrong in ({}, {"sample_code": "P2"}, {"sample_code": "P1", "measured_at": f"{DAY}T06:00"}):
        assert api.send("results", body | wrong).status_code == 400
    assert (list(statuses().values())[:3], Result.objects.count()) == (["done"] * 3, 3)


def test_a_planned_time_is_no_fact(lab, point, clock):
    clock("10:30")
    result = row(lab, "P1")
    entry = lab.entry(*SAMPLE, when=f"{DAY} 09:20")
    result = correct_result(result=result, entry=entry, by=lab.analyst, reason="The time")
    assert "tested-before-round" in [finding.code for finding in examine(result).findings]
    sample = round_of("1000")
    sample.sampled_at = at(f"{DAY} 09:05")
    correct_sample(
        sample=sample, material="Concentrate", methods=[], by=lab.analyst, reason="Early"
    )
    document = lab.certificate(*lab.approve(fresh(result)))
    printed = document.content["body"]["samples"][0]
    assert (printed["sampled_at"][11:16], printed["received_at"]) == ("09:05", None)


def test_orders_are_records(lab, point):
    sample = row(lab, "NEW", material="concentrate").sample
    withdraw_result(result=sample.results.get(), by=lab.analyst, reason="Spilt")
    done, retest = sample.orders.all()
    assert (done.status, done.closed_by, retest.status) == ("done", lab.analyst, "ordered")
    for refused in (
        lambda: order_test(sample=sample, method=lab.method, by=lab.analyst),
        lambda: cancel_order(order=retest, by=lab.analyst, reason=" "),
        lambda: cancel_order(order=done, by=lab.analyst, reason="Late"),
    ):
        with pytest.raises(ValidationError):
            refused()
    client = lab.client("analyst")
    data = {"reason": "None left", "revision": retest.revision}
    assert "None left" in client.post(f"{retest.get_absolute_url()}cancel/", data, follow=True).text
    with pytest.raises(IntegrityError), transaction.atomic():
        sample.orders.update(status="ordered")


def test_a_merged_material_takes_its_points_along(lab, point):
    other = save_material(material=Material(name="Ore"), by=lab.manager)
    merge_material(material=point.material, into=other, by=lab.manager, reason="One")
    assert fresh(point).material == other


def test_lists_filter_by_shift_and_time_of_day(lab, point, clock):
    clock("08:40")
    row(lab, "P1")
    clock("2025-03-19 01:00")
    lab.sample("ONE-0100")
    api = Caller(lab.analyst)

    def codes(**query):
        return sorted(item["code"][-4:] for item in api.get("samples", **query).json()["results"])

    night = ["0000", "0200", "0400", "0600", "2000", "2200"]
    assert codes(shift="current", point=point.pk) == codes(shift="20:00", point=point.pk) == night
    assert codes(shift="previous", show="missed") == ["1000", "1200", "1400", "1600", "1800"]
    assert codes(from_time="22:00", before_time="02:00") == ["0000", "0100", "2200"]
    assert codes(before_time="01:00") == ["0000"]
    assert api.get("samples", shift="09:00").status_code == 400
    assert not api.get("results", shift="20:00").json()["results"]

    client = lab.client("analyst")
    labels = client.get("/samples/", {"show": "rounds", "shift": "current", "labels": 1})
    assert labels.text.count('class="label"') == 6
    export = client.get("/results/", {"point": point.pk, "shift": "08:00", "export": "csv"})
    (line,) = csv.DictReader(export.getvalue().decode("utf-8-sig").splitlines())
    assert (line["Sampling point"], line["Sampling time"][:16]) == ("P1", f"{DAY} 08:00")


def test_a_points_code_is_refused_while_an_earlier_round_could_be_meant(lab, point, clock):
    add_point(lab, "SLOW", allowed_minutes=180)
    clock("10:05")
    with pytest.raises(ValidationError, match="could be P1-20250318-0800 or P1-20250318-1000"):
        row(lab, "P1")
    clock("10:30")
    with pytest.raises(ValidationError, match="could be SLOW-20250318-0800"):
        row(lab, "SLOW")
    assert row(lab, "P1").sample == round_of("1000")
    clock("12:30")
    masses = lab.entry("0.5011", "0.5012")
    keep_readings(sample=round_of("1200"), version=lab.method.current, entry=masses, by=lab.analyst)
    clock("14:20")
    with pytest.raises(ValidationError, match="could be P1-20250318-1200"):
        row(lab, "P1")
    row(lab, "P1-20250318-1200")
    assert row(lab, "P1").sample == round_of("1400")


def test_only_an_empty_dish_is_weighed_before_its_round(lab, point):
    def weigh(code, symbols, readings):
        version, entry = Method.objects.get(code=code).current, lab.entry(readings, symbols=symbols)
        return keep_readings(sample=round_of("1200"), version=version, entry=entry, by=lab.analyst)

    with pytest.raises(ValidationError, match="well before its round"):
        weigh("total-iron", "M", "0.5011")
    assert weigh("moisture-lot", "m0", "20").is_open


def test_the_preview_gives_a_duplicate_a_code_that_still_names_it(lab, point):
    data = {"analyst": lab.analyst.pk, "code": "P1+", "p1-M": "0.5011"}
    preview = lab.client("analyst").post("/worksheet/total-iron/", data)
    assert 'data-round="P1-20250318-0800+"' in preview.text
    assert row(lab, "P1-20250318-0800+").sample.duplicate_of == round_of("0800")
