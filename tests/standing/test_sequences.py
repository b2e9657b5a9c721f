"""Random sequences of what users can do, checked after each step against `model`.

SEQUENCES=long plays many more, and SEED picks other ones.
"""

import os
from collections import Counter
from contextlib import suppress
from statistics import fmean

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from labuncert.bench.models import Hold, Result, Sample, Titre
from labuncert.bench.selectors import latest_titre
from labuncert.bench.services.results import correct_result, enter_result
from labuncert.bench.standing import examine, examine_all
from labuncert.documents.models import Document
from labuncert.documents.services import withdraw_document
from labuncert.methods.models import Method
from labuncert.quality.impact.services import close
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot, Nonconformity
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.quality.review.services import approve_results, return_results
from labuncert.quality.standing.documents import examine_documents
from labuncert.quality.standing.watch import under_review

from ..lab import expanded, fresh
from .lists import Lists
from .model import CURRENT, Model, readings_of
from .shift import BAD, GOOD, SAMPLE, WARNING, Shift, today

LONG = os.environ.get("SEQUENCES") == "long"
pick = st.integers(0, 1000)
# Every twentieth minute of the titres' twelve hours. `clock` makes each time its own.
slot = st.integers(0, 29)
met = Counter()


class Laboratory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.atomic = transaction.atomic()
        self.atomic.__enter__()
        self.shift, self.model = Shift(), Model()
        self.shift.set_limits()
        self.shift.standardise("06:01")
        self.taken, self.printed, self.lot = set(), {}, None
        self.lists = Lists(self.shift)
        self.model.look()

    def teardown(self):
        transaction.set_rollback(True)
        self.atomic.__exit__(None, None, None)

    def clock(self, slot):
        minute = next(m for m in range(7 * 60 + 20 * slot, 24 * 60) if m not in self.taken)
        self.taken.add(minute)
        return f"{minute // 60:02}:{minute % 60:02}"

    def one(self, n, *statuses, control=None):
        rows = [row for row in self.model.results if row.status in (statuses or CURRENT)]
        rows = [row for row in rows if control in (None, bool(row.control_id))]
        return fresh(rows[n % len(rows)]) if rows else None

    def titre(self, n):
        titres = list(Titre.objects.filter(status="passed").order_by("pk"))
        return titres[n % len(titres)] if titres else None

    @initialize(slots=st.lists(slot, min_size=3, max_size=3), n=pick)
    def begin_with_a_certificate(self, slots, n):
        self.run_control(slots[0], GOOD, n)
        for when in slots[1:]:
            self.enter(when, n, "certify")

    @rule(when=slot, n=pick, then=st.sampled_from(["submit", "draft", "approve", "certify"]))
    def enter(self, when, n, then):
        if titre := self.titre(n):
            result = self.shift.measure(self.clock(when), titre=titre, submit=then != "draft")
            self.model.look()
            if then in ("approve", "certify") and self.try_to_approve(result) and then == "certify":
                self.model.look()
                self.try_to_certify(fresh(result))

    @rule(when=slot, volumes=st.sampled_from([GOOD, BAD, GOOD, WARNING, "31.00 31.30"]), n=pick)
    def run_control(self, when, volumes, n):
        if titre := self.titre(n):
            self.shift.control(self.clock(when), volumes, titre=titre)

    @rule(when=slot, n=pick)
    def fail_a_control(self, when, n):
        self.run_control(when, BAD, n)

    @rule(n=pick, when=st.none() | slot, other=st.booleans(), exclude=st.booleans())
    def correct(self, n, when, other, exclude):
        if result := self.one(n):
            pair = (
                (GOOD if other else BAD)
                if result.control_id
                else ("31.60 31.62" if other else SAMPLE)
            )
            three = exclude or len(result.portions) > 2
            caught = set(self.model.caught)
            self.model.corrected(result)
            try:
                self.shift.correct(
                    result,
                    f"{pair} 29.00" if three else pair,
                    None if when is None else self.clock(when),
                    exclude=[2] if three else (),
                    titre=latest_titre(result.titre),
                )
            except ValidationError:
                self.model.caught = caught

    @rule(n=pick)
    def withdraw(self, n):
        if result := self.one(n):
            self.shift.withdraw(result)

    @rule(n=pick, volume=st.sampled_from(["30.00", "30.10", "30.00", None]))
    def correct_or_withdraw_a_titre(self, n, volume):
        titre = self.titre(n)
        if titre and volume:
            self.shift.correct(titre, f"{volume} " * 3)
        elif titre:
            self.shift.withdraw(titre)
            self.shift.standardise(f"06:{Titre.objects.count() + 2:02}")

    @rule(U=st.sampled_from(["0.026", "0.3"]))
    def mend_a_certificate(self, U):
        self.shift.mend(self.shift.burette, expanded(U, "cm³"))
        self.model.burette_U = float(U)

    @rule(n=pick, strength=st.sampled_from([None, "2", "0"]))
    def open_nonconforming_work(self, n, strength):
        titre = self.titre(n)
        if titre and readings_of(titre) not in self.model.open_work:
            self.shift.open_work(titre, **({"strength": strength} if strength else {}))
            self.model.open_work[readings_of(titre)] = "mended" if strength else "held"
            self.model.ever_worked_on.add(readings_of(titre))
            if strength:
                self.model.factors[readings_of(titre)] = 1 + float(strength) / 100

    @rule()
    def close_nonconforming_work(self):
        for record in Nonconformity.objects.filter(status="open"):
            with suppress(ValidationError):
                close(record=record, by=self.shift.manager, cause="x", action="y")
                titre = Titre.objects.get(pk=record.source.partition(":")[2])
                del self.model.open_work[readings_of(titre)]

    @rule(n=pick)
    def lift_a_hold(self, n):
        """Lifting the hold that a Stop names is a way out of it."""
        stopped = [
            (item.result, hold)
            for item in examine_all(Result.objects.all())
            for hold in item.holds
            if hold.control_id
        ]
        others = [
            (None, hold) for hold in Hold.objects.filter(status="open", control__isnull=False)
        ]
        if choices := stopped + others:
            result, hold = choices[n % len(choices)]
            self.shift.lift(hold)
            self.model.lifted()
            after = examine(fresh(result)).holds if result else []
            assert hold.failure not in [other.failure for other in after]
            met["lifted"] += 1

    @rule(n=pick, change=st.sampled_from(["code", "customer", "sampled_at"]), undo=st.booleans())
    def change_a_sample(self, n, change, undo):
        if result := self.one(n, control=False):
            values = {
                "code": (f"ORE-{result.sample_id}-B", f"ORE-{result.sample_id}-A"),
                "customer": ("Another", ""),
                "sampled_at": (today("12:00"), None),
            }
            self.shift.change_sample(result.sample, **{change: values[change][undo]})

    @rule(n=pick, mass=st.sampled_from(["10", "20"]))
    def change_and_certify_the_lot(self, n, mass):
        result = self.one(n, "approved", control=False)
        if result is None:
            return
        lot = fresh(self.lot) if self.lot else Lot(code="SHIP")
        parts = [(result.sample, mass)]
        self.lot = save_lot(lot=lot, parts=parts, by=self.shift.manager, reason="x")
        if n % 2:
            old = Document.objects.filter(kind="lot-certificate", status="valid").first()
            self.attempt(
                result,
                lambda reasons: self.note(
                    issue_lot_certificate(
                        lot=self.lot,
                        by=self.shift.manager,
                        replaces=old,
                        reason="x",
                        reasons=reasons,
                    ),
                    result,
                ),
            )

    @rule(n=pick)
    def approve(self, n):
        if result := self.one(n, "submitted"):
            self.try_to_approve(result)

    @rule(n=pick)
    def issue(self, n):
        if result := self.one(n, "approved", control=False):
            self.try_to_certify(result)

    @rule(n=pick)
    def withdraw_a_document(self, n):
        if doubtful := under_review().examinations:
            document = doubtful[n % len(doubtful)].document
            withdraw_document(document=document, by=self.shift.manager, reason="x")

    def try_to_approve(self, result):
        return self.attempt(
            result, lambda reasons: self.shift.approve_because(result, "x" if reasons else "")
        )

    def try_to_certify(self, result):
        self.attempt(
            result,
            lambda reasons: self.note(self.shift.certificate(result, reasons=reasons), result),
        )

    def attempt(self, result, release):
        """With no reason first, and then with one."""
        model, result = self.model, fresh(result)
        for reasons in ({}, {str(result.pk): "Checked"}):
            try:
                release(reasons)
            except ValidationError as error:
                assert not (model.must_stand(result) if reasons else model.must_be_sound(result)), (
                    error
                )
            else:
                assert not model.must_be_stopped(result)
                if not reasons and not result.query_answers.exists():
                    assert not model.must_be_doubted(result)
                met["released with a reason" if reasons else "released"] += 1
                return True
        met["refused"] += 1
        return False

    def note(self, document, result):
        self.printed[document.pk] = result.pk, self.details(document, result)

    def details(self, document, result):
        sample = Sample.objects.get(pk=result.sample_id)
        masses = fresh(self.lot).parts if document.kind == "lot-certificate" else None
        return sample.code, sample.customer, masses, sample.sampled_at

    @invariant()
    def results_stand_as_the_model_says(self):
        self.model.look()
        for item in examine_all(
            Result.objects.filter(status__in=CURRENT, method=self.shift.method)
        ):
            result, told = item.result, [finding.text for finding in item.findings]
            assert not (self.model.must_be_stopped(result) and item.stands), (result, told)
            assert item.stands or not self.model.must_stand(result), (result, told)
            assert item.is_sound or not self.model.must_be_sound(result), (result, told)
            assert item.findings == examine(fresh(result)).findings
            met.update(finding.code for finding in item.doubts)

    @invariant()
    def valid_documents_rest_on_results_that_stand(self):
        self.model.look()
        valid = examine_documents(list(Document.objects.filter(status="valid")))
        for item in (item for item in valid if item.document.pk in self.printed):
            key, then = self.printed[item.document.pk]
            result = Result.objects.get(pk=key)
            now = self.details(item.document, result)
            if self.model.must_be_stopped(result) or then[:3] != now[:3]:
                assert item.concerns, item.document
                met["document under review"] += 1
            elif self.model.must_stand(result) and then == now:
                assert not item.concerns, item.concerns
                met["document valid"] += 1
        listed = {item.document for item in under_review().examinations}
        assert listed == {item.document for item in valid if item.concerns}

    @invariant()
    def kept_rows_are_those_of_a_fresh_examination(self):
        self.lists.require_fresh()

    @invariant()
    def nothing_has_been_altered(self):
        assert not [step for step in verify() if isinstance(step, Fault)]
        met["steps"] += 1


# The mass of a 2 g portion after drying, and the moisture that it gives.
DRIED = {"1.9900": 0.5, "1.9700": 1.5, "1.9500": 2.5}


class Chains(Laboratory):
    """The same shift, in which samples also get a moisture, and so their dry iron."""

    change_and_certify_the_lot = None

    @initialize(slots=st.lists(slot, min_size=3, max_size=3), n=pick)
    def begin_with_a_certificate(self, slots, n):
        self.run_control(slots[0], GOOD, n)
        for index, when in enumerate(slots[1:]):
            self.enter(when, n, "submit")
            self.dry(index, "1.9900", submit=True)
        self.release_a_chain(0)

    def newest(self, sample, code, statuses=CURRENT):
        own = Result.objects.filter(sample=sample, method__code=code, status__in=statuses)
        return own.order_by("pk").last()

    @rule(n=pick, mass=st.sampled_from(sorted(DRIED)), submit=st.booleans())
    def dry(self, n, mass, submit):
        """Enter a sample's moisture, or correct the one that it has."""
        if iron := self.one(n, control=False):
            rows = (f"0 2.0000 {float(mass) + step:.4f}" for step in (-0.0002, 0.0002))
            entry = self.shift.entry(*rows, symbols="m0 m1 m2", when=today("18:00"))
            how = {"entry": entry, "by": self.shift.analyst, "submit": submit}
            if old := self.newest(iron.sample, "moisture-portion"):
                correct_result(result=old, reason="misread", **how)
            else:
                method = Method.objects.get(code="moisture-portion")
                enter_result(sample=iron.sample, method=method, **how)

    @rule(n=pick, mass=st.sampled_from(sorted(DRIED)))
    def dry_again(self, n, mass):
        self.dry(n, mass, submit=True)

    @rule(n=pick, act=st.sampled_from(["withdraw", "approve", "return"]))
    def review_a_moisture(self, n, act):
        rows = list(Result.objects.filter(method__code="moisture-portion", status__in=CURRENT))
        if rows and (moisture := rows[n % len(rows)]):
            with suppress(ValidationError):
                if act == "withdraw":
                    self.shift.withdraw(moisture)
                elif act == "approve":
                    self.shift.approve_because(moisture)
                else:
                    return_results(results=[moisture], by=self.shift.manager, reason="x")

    @rule(n=pick)
    def release_a_chain(self, n):
        rows = list(Result.objects.filter(method__code="total-iron-dry", status__in=CURRENT))
        if rows and (dry := rows[n % len(rows)]):
            with suppress(ValidationError):
                if waiting := list(dry.sample.results.filter(status="submitted")):
                    reasons = {str(row.pk): "Checked" for row in waiting}
                    signature = self.shift.signature
                    approve_results(results=waiting, signature=signature, reasons=reasons)
                self.shift.certificate(fresh(dry), reasons={str(dry.pk): "Checked"})
                met["dry iron certified"] += 1

    def is_justified(self, dry):
        """Whether the sample's results of its own standing give its figure, by hand."""
        statuses = ("approved",) if dry.approved_at else ("submitted", "approved")
        iron, moisture = (
            self.newest(dry.sample, code, statuses) for code in ("total-iron", "moisture-portion")
        )
        if dry.status not in CURRENT or not (iron and moisture) or "value" not in iron.snapshot:
            return False
        W = 100 - 50 * fmean(float(portion["readings"]["m2"]) for portion in moisture.portions)
        expected = iron.snapshot["value"] * 100 / (100 - W)
        return abs(dry.snapshot["value"] - expected) < 0.01 and not self.model.must_be_stopped(iron)

    @invariant()
    def dry_iron_follows_its_sources(self):
        self.model.look()
        rows = Result.objects.filter(method__code="total-iron-dry")
        for item in examine_all(rows.filter(status__in=CURRENT)):
            told = [finding.text for finding in item.findings]
            assert self.is_justified(item.result) or not item.stands, (item.result, told)
            assert item.findings == examine(fresh(item.result)).findings
            met["dry iron stands" if item.stands else "dry iron stopped"] += 1
        for sample in {row.sample for row in self.model.results if not row.control_id}:
            sources = [self.newest(sample, code) for code in ("total-iron", "moisture-portion")]
            if all(row and not row.is_draft and examine(row).stands for row in sources):
                dry = self.newest(sample, "total-iron-dry")
                assert dry and examine(dry).stands, sample
        for item in examine_documents(list(Document.objects.filter(status="valid"))):
            for dry in rows:
                if dry.reference in item.document.content["records"]:
                    assert item.concerns or self.is_justified(dry), item.document


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("machine", "examples", "expected"),
    [
        (Laboratory, 3, ("released", "document under review", "document valid")),
        (Chains, 2, ("dry iron certified", "dry iron stands", "dry iron stopped")),
    ],
)
def test_no_sequence_puts_an_unjustified_number_on_a_valid_document(machine, examples, expected):
    met.clear()
    how = settings(
        max_examples=20 if LONG else examples,
        stateful_step_count=40 if LONG else 20,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        # Each step takes a good part of a second, so shrinking would take hours.
        phases=[Phase.generate],
    )
    run_state_machine_as_test(seed(int(os.environ.get("SEED", 17025)))(machine), settings=how)
    print(dict(met))
    assert all(met[event] for event in expected)
