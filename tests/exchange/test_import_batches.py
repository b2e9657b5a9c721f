"""An import plans with no lock and stores in batches. It must come out as single saves do."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labuncert.bench.models import (
    Hold,
    Material,
    Order,
    Result,
    Retest,
    Sample,
    Titre,
    WorksheetRow,
)
from labuncert.bench.services.materials import save_material
from labuncert.bench.services.results import add_portions
from labuncert.bench.services.retests import request_retest
from labuncert.bench.services.worksheet import keep_readings
from labuncert.core.models import AuditEntry, SearchTerm, Serial
from labuncert.core.records import audit, planning
from labuncert.core.records.database import record_of
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.results import Readings
from labuncert.exchange.importing.run import import_file
from labuncert.quality.proof.integrity import Fault, verify

from ..bench.test_rounds import add_point
from ..chains.plant import Plant, method
from ..lab import expanded
from ..standing.shift import BAD, DAY, GOOD, SAMPLE, WARNING, Shift, doubts, rows, today

OF_THE_CLOCK = {"entered_at", "placed_at", "ordered_at", "closed_at", "due_at", "received_at"}


@pytest.fixture
def shift(db):
    return Shift()


@pytest.fixture
def live_shift(committed):
    return Shift()


def load(lab, tests, **options):
    """Import tests, each a code, a time of day, its volumes and perhaps a material."""
    text = "sample,material,measured_at,M,Vs\n" + "".join(
        f"{code},{''.join(material)},{DAY} {clock},0.5000,{volume}\n"
        for code, clock, volumes, *material in tests
        for volume in volumes.split()
    )
    importer = importer_for("readings", lab.analyst, lab.method)
    outcome = import_file(importer, "a.csv", text.encode(), **options)
    assert outcome.faults == []
    return [line[-1] for line, _new in outcome.lines]


def type_in(lab, tests):
    for code, clock, volumes, *material in tests:
        if code == lab.crm.code:
            lab.control(clock, volumes)
        elif draft := Result.objects.filter(sample__code=code, status="draft").first():
            entry = lab.entry(*rows(volumes), when=today(clock))
            add_portions(result=draft, entry=entry, by=lab.analyst)
        else:
            sample = Sample.objects.filter(code=code).first() or lab.sample(
                code, material="".join(material), first_measured_at=today(clock)
            )
            lab.measure(clock, volumes, sample=sample)


def everything():
    """Each record's whole history, with names in place of keys, and the numbers and the index."""

    def named(model, name, value):
        if name in ("since_key", "until_key"):
            return value and str(Result.objects.get(pk=value))
        if other := model._meta.get_field(name).related_model:
            keys = value if isinstance(value, list) else [value]
            return sorted(map(str, other.objects.filter(pk__in=keys)))
        text = json.dumps(value)
        return re.sub(r"bench\.result:\d+", lambda match: str(record_of(match[0])), text)

    histories, terms = {}, set()
    for model in (Sample, Result, Order, Hold, Retest, Material, WorksheetRow):
        for entry in AuditEntry.objects.filter(record_type=model._meta.label_lower):
            content = json.loads(entry.content)
            shown = {n: named(model, n, content[n]) for n in content.keys() - OF_THE_CLOCK - {"id"}}
            history = histories.setdefault(entry.label, [])
            history.append((entry.action, entry.user_id, entry.reason, shown))
    for row in SearchTerm.objects.all():
        kind = str(row).split()[0]
        terms.add((str(row), str(record_of(f"bench.{kind}:{row.record_id}"))))
    standing = {result.number: doubts(result) for result in Result.objects.all()}
    return histories, terms, sorted(map(str, Serial.objects.all())), standing


def require_as_typed(lab, tests):
    """Returns the import's lines. Its preview must say the same, apart from numbers to come."""
    with transaction.atomic():
        type_in(lab, tests)
        typed = everything()
        transaction.set_rollback(True)
    head = str(audit.head())
    foreseen = load(lab, tests, dry_run=True)
    assert str(audit.head()) == head
    lines = load(lab, tests)
    for imported, expected in zip(everything(), typed, strict=True):
        for name in expected if isinstance(expected, dict) else ():
            assert imported[name] == expected[name], name
        assert imported == expected
    assert [step for step in verify() if isinstance(step, Fault)] == []
    unnumbered = re.compile(r"[HR]-\d{4}-\d{4}|\(to be placed\)|QC-CRM-62-\d+")
    assert [unnumbered.sub("#", text) for text in foreseen] == [
        unnumbered.sub("#", text) for text in lines
    ]
    return lines


def journal(*entries):
    """A control for each of GOOD, WARNING and BAD, and else a sample, at the given times."""
    return [
        ("CRM-62" if volumes != SAMPLE else f"ORE {n}", clock, volumes)
        for n, (clock, volumes) in enumerate(entries)
    ]


@pytest.mark.parametrize(
    ("volumes", "held"),
    [
        ((GOOD, GOOD, GOOD, GOOD), [False] * 5),
        ((GOOD, BAD, GOOD, GOOD), [False, True, True, False, False]),
        ((GOOD, GOOD, BAD, BAD), [False, False, True, True, True]),
        # Two of three beyond a warning limit are a failure.
        ((GOOD, WARNING, WARNING, GOOD), [False, True, True, True, False]),
    ],
)
def test_controls_among_the_samples(shift, volumes, held):
    shift.set_limits()
    entries = [("07:00", SAMPLE)]
    for hour, control in zip((8, 10, 12, 14), volumes, strict=True):
        entries += [(f"{hour:02}:00", control), (f"{hour + 1:02}:00", SAMPLE)]
    lines = require_as_typed(shift, journal(*entries))
    assert ["on hold" in text for text in lines[::2]] == held


def test_controls_out_of_order_and_around_a_stored_failure(shift):
    shift.set_limits()
    shift.control("12:00", BAD)
    times = ("15:00", SAMPLE), ("14:00", GOOD), ("13:00", SAMPLE), ("16:00", GOOD), ("08:00", GOOD)
    lines = require_as_typed(shift, journal(*times))
    assert ["on hold" in text for text in lines] == [False, False, True, False, False]
    assert Hold.objects.get().until == today("14:00")


def test_orders_rounds_drafts_retests_and_derived_results(shift):
    lab, plant = shift, Plant(shift)
    save_material(material=Material(name="Sinter"), panel=[lab.method], by=lab.manager)
    lab.sample("ORDERED", methods=[lab.method])
    plant.moisture(lab.sample("DRIED", methods=[method("total-iron-dry")]), when=today("07:00"))
    weighed = lab.entry("0.5000", "0.5000", symbols="M", when=today("07:05"))
    row = {"version": lab.method.current, "by": lab.analyst}
    keep_readings(sample=lab.sample("WEIGHED"), entry=weighed, **row)
    lab.measure("07:10", "31.50", sample=lab.sample("BEGUN"))
    request_retest(
        result=lab.measure("07:20", sample=lab.sample("AGAIN")), by=lab.manager, reason="x"
    )
    tests = [
        ("NEW-1", "08:00", SAMPLE, "Sinter"),
        ("DRIED", "08:10", SAMPLE),
        ("WEIGHED", "08:15", SAMPLE),
        ("NEW-2", "08:20", "31.50 31.95", "Pellets"),
        ("ORDERED", "08:30", SAMPLE),
        ("BEGUN", "07:10", SAMPLE),
        ("AGAIN", "09:00", "31.60 31.62"),
        ("NEW-3", "09:10", SAMPLE, "pellets"),
    ]
    assert require_as_typed(lab, tests)[0] == "(65.12 ± 0.32) %"
    assert Result.objects.filter(method__code="total-iron-dry", sample__code="DRIED").exists()
    assert Retest.objects.get().second.get().status == "retested"
    assert set(Order.objects.values_list("status", flat=True)) == {"done"}


def test_a_round(shift):
    add_point(shift)
    sample = Sample.objects.filter(point__isnull=False).earliest("round_at")
    when = datetime.now(today("00:00").tzinfo)
    shift.titre(when=when.replace(second=0, microsecond=0))
    text = "sample,measured_at,M,Vs\n" + f"{sample.code},{when:%F %R},0.5,31.5\n" * 2
    import_file(importer_for("readings", shift.analyst, shift.method), "a.csv", text.encode())
    assert (sample.results.count(), sample.orders.get().status) == (1, "done")


@pytest.mark.parametrize("source", ["titrant", "shift_titre", "crm", "certificate", "other"])
def test_the_preview_foresees_a_hold_on_a_source(shift, source):
    shift.certificate, shift.other = shift.burette.calibrations.get(), shift.add_titrant("OTHER")
    shift.open_work(getattr(shift, source))
    [line] = require_as_typed(shift, [("A", "08:00", SAMPLE)])
    assert ("on hold" in line) == (source != "other")


def test_the_number_of_queries_does_not_grow_with_the_rows(shift):
    def queries(prefix, count):
        tests = [(f"{prefix}-{n}", f"08:{n:02}", SAMPLE, "Ore") for n in range(count)]
        with CaptureQueriesContext(connection) as captured:
            load(shift, tests)
        return len(captured)

    queries("first", 1)
    assert queries("few", 2) == queries("many", 25)


def meanwhile(work):
    """Do it as another user, on another connection."""

    def run():
        try:
            return work()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


def after_each_plan(monkeypatch, work):
    """Have another user work while each plan is made. Returns a list with an item for each."""
    plans = []

    def finish(self):
        plans.append(self)
        if len(plans) <= planning.ATTEMPTS:
            meanwhile(lambda: work(len(plans)))

    monkeypatch.setattr(Readings, "finish", finish)
    return plans


def test_unrelated_saves_do_not_outdate_a_plan(live_shift, monkeypatch):
    def work(n):
        live_shift.measure("09:00")
        live_shift.titre()
        live_shift.add_titrant("ANOTHER")

    plans = after_each_plan(monkeypatch, work)
    # The other sample's number, S-…-0001, is found by the word "1" too.
    load(live_shift, [("1", "08:00", SAMPLE)])
    assert (len(plans), Result.objects.get(sample__code="1").number[-1]) == (1, "2")
    assert [step for step in verify() if isinstance(step, Fault)] == []


def test_no_figure_comes_from_a_source_that_has_changed(live_shift, monkeypatch):
    def work(n):
        if n == 1:
            live_shift.mend(live_shift.burette, expanded("0.3", "cm³"))

    plans = after_each_plan(monkeypatch, work)
    load(live_shift, [("A", "08:00", SAMPLE)])
    assert len(plans) == 2
    assert Result.objects.get().statement == live_shift.measure("08:00").statement
    assert Result.objects.last().statement != "(65.12 ± 0.32) %"


def test_sources_that_keep_changing_do_not_starve_it(live_shift, monkeypatch):
    plans = after_each_plan(monkeypatch, lambda n: live_shift.standardise(f"07:0{n}"))
    load(live_shift, [("A", "08:00", SAMPLE)])
    assert len(plans) == planning.ATTEMPTS + 1
    assert Result.objects.get().titre == Titre.objects.first()


def test_a_sample_that_is_registered_meanwhile_is_used(live_shift, monkeypatch):
    after_each_plan(monkeypatch, lambda n: n == 1 and live_shift.sample("A", material="Ore"))
    load(live_shift, [("A", "08:00", SAMPLE)])
    assert str(Result.objects.get().sample.material) == "Ore"


def test_two_codes_of_one_file_that_look_alike(shift):
    text = f"sample,measured_at,M,Vs\nK-1,{DAY} 08:00,0.5,31.5\nК-1,{DAY} 09:00,0.5,31.5\n"
    importer = importer_for("readings", shift.analyst, shift.method)
    [fault] = import_file(importer, "a.csv", text.encode(), dry_run=True).faults
    assert (fault.row, "K-1" in fault.message) == (3, True)


def test_results_that_are_calculated_from_each_row(lab, plant):
    plant.validate_xrf()
    now = f"{timezone.localtime():%F %R}"

    def queries(*codes):
        rows = "".join(f"{code},{now},64.8,5.20,0.40,1.10,0.30\n" for code in codes)
        text = f"sample,measured_at,Fe,SiO2,Al2O3,CaO,MgO\n{rows}"
        with CaptureQueriesContext(connection) as captured:
            import_file(
                importer_for("readings", lab.analyst, method("xrf")), "a.csv", text.encode()
            )
        return len(captured)

    def calculated(code):
        own = Result.objects.filter(sample__code=code, method__code="basicity").order_by("pk")
        return [(r.variant, r.statement, r.status, r.analyst, r.built_on.count()) for r in own]

    plant.xrf(lab.sample("TYPED"))
    assert queries("A") == queries("B", "C", "D")
    assert calculated("A") == calculated("D") == calculated("TYPED") != []
    assert [step for step in verify() if isinstance(step, Fault)] == []
