"""A laboratory with every kind of record in every state."""

from datetime import timedelta

from django.test import override_settings
from django.utils import timezone

from labuncert.bench.models import DifferenceLimit, Hold, Point
from labuncert.bench.rounds import uncancelled
from labuncert.bench.services.customers import save_difference_limit
from labuncert.bench.services.duplicates import register_duplicate
from labuncert.bench.services.handover import discard_row
from labuncert.bench.services.materials import merge_material
from labuncert.bench.services.orders import cancel_orders
from labuncert.bench.services.retests import cancel_retest
from labuncert.bench.services.rounds import save_point
from labuncert.bench.services.worksheet import keep_readings, save_row
from labuncert.core.models import Laboratory
from labuncert.core.shifts import shift_at
from labuncert.documents.services import withdraw_document
from labuncert.methods import services as methods
from labuncert.quality.board.report import issue_shift_report
from labuncert.quality.corrective.services import cancel_action
from labuncert.quality.impact.services import close
from labuncert.quality.issuing import services as issuing
from labuncert.quality.mailing.services import deliver, record_mailings
from labuncert.quality.month.report import issue_report, summary
from labuncert.quality.proficiency.services import cancel_round
from labuncert.quality.proof.self_check import validate_software
from labuncert.quality.review.services import return_results
from labuncert.registry.services import withdraw_calibration
from labuncert.studies.characterisation import services as characterising
from labuncert.studies.sampling.services import withdraw_sampling_study
from labuncert.studies.top_down.services import issue_review
from labuncert.studies.validation import services as validating

from ..chains.plant import SIEVE, Plant
from ..lab import expanded, fresh
from ..methods.defining import changed
from ..quality import test_corrective
from ..standing import (
    test_authorisation,
    test_buyers,
    test_checks,
    test_customers,
    test_mailing,
    test_proficiency,
    test_retests,
)
from ..standing.shift import BAD, DAY, GOOD, Shift
from ..standing.test_documents import lot_of, ore, specify
from ..studies import test_characterisation, test_sampling, test_top_down, test_validation
from ..studies.test_recomputing import PARABOLA
from ..verification.verifying import Bench


def build():
    lab = Shift()
    for part in (
        _results,
        _retests,
        _customers,
        _proficiency,
        _uncertainty,
        _mailings,
        _holds,
        _corrective_actions,
        _verifications,
        _studies,
        _chains,
        _registers,
        _points,
        _sampling,
        _worksheet_rows,
        _checks,
        _policies,
    ):
        part(lab)
    issue_report(body=summary(DAY), by=lab.manager)
    issue_report(body=summary(timezone.localdate(), "year"), by=lab.manager)
    issue_shift_report(shift=shift_at(timezone.now(), Laboratory.load()), by=lab.analyst)
    validate_software(by=lab.manager)
    return lab


def _results(lab):
    specify(lab, "Concentrate", "64")
    lot, (first, second) = lot_of(lab, "10", "20")
    old = issuing.issue_lot_certificate(lot=lot, by=lab.manager)
    issuing.issue_lot_certificate(lot=lot, by=lab.manager, replaces=old, reason="x")
    lab.certificate(first, replaces=lab.certificate(first), reason="x")
    withdraw_document(document=lab.certificate(second), by=lab.manager, reason="x")
    issuing.issue_protocol(results=[first], by=lab.manager)
    issuing.issue_titre_protocol(titre=lab.shift_titre, by=lab.manager)
    superseded, _under_review = lab.certified("09:00")
    lab.approve(lab.correct(superseded, "31.60 31.62"))
    lab.correct(first)
    lab.withdraw(lab.measure("09:00"))
    return_results(results=[lab.measure("09:00")], by=lab.manager, reason="x")
    for volumes in ("31.50", "31.00 31.50", "31.50 31.52"):
        lab.measure("09:00", volumes, submit=False)
    lab.correct(lab.measure("09:00", "30.00 30.45 31.12 31.16"), exclude=(0, 1))
    lab.standardise("01:00", "30.00 30.01 31.00")
    lab.withdraw(lab.correct(lab.standardise("02:00")))


def _retests(lab):
    for outcome in ("first", "second", "cancelled", "open"):
        first = lab.measure("09:00")
        retest = test_retests.ask(lab, first)
        if outcome == "cancelled":
            cancel_retest(retest=retest, by=lab.manager, reason="x")
            continue
        lab.measure("09:30", test_retests.HIGHER, sample=first.sample)
        if outcome != "open":
            test_retests.decide(lab, retest, outcome)


def _customers(lab):
    customer = test_customers.agree(lab, "Trader").customer
    limit = DifferenceLimit(customer=customer, method=lab.method, limit="0.5")
    save_difference_limit(limit=limit, by=lab.manager)
    test_buyers.theirs(lab, "65", lot=test_buyers.lot_for(lab, customer))
    test_customers.change(lab, "Tradr", [{"name": "Gate 2", "email": "lab@example.com"}])
    test_customers.merge(lab, "Tradr", "Trader")


def _proficiency(lab):
    test_proficiency.start(lab, "OPEN")
    cancel_round(round=test_proficiency.start(lab, "GIVEN UP"), by=lab.manager, reason="x")
    test_proficiency.reported(lab, "UNSCORED")
    for assigned in ("65.1", "64"):
        score = test_proficiency.reported(lab, assigned)
        for record in test_proficiency.score(lab, score, assigned=assigned).nonconformities:
            close(record=record, by=lab.manager, cause="x", action="y")


@override_settings(EMAIL_HOST="unused")
def _mailings(lab):
    document = test_mailing.addressed(lab, "a@example.com", "b@example.com", "c@example.com")
    (sent, failed, _cut_off), _repeated = record_mailings(document=document, by=lab.manager)
    deliver([sent])
    withdraw_document(document=document, by=lab.manager, reason="x")
    deliver([failed])


def _uncertainty(lab):
    test_top_down.controls(lab, lab.add_crm("CRM-OTHER", "Total iron", "62", "0.1"))
    issue_review(body=test_top_down.reviewed(lab), by=lab.metrologist)
    test_top_down.adopt(lab, "0.4")


def _holds(lab):
    lab.set_limits()
    lab.control("10:00", GOOD)
    lab.certified("10:30")
    lab.withdraw(lab.control("11:00", BAD))
    lab.lift(Hold.objects.latest("pk"))
    lab.control("12:00", "31.00 31.30")
    lab.measure("12:30")
    titre = lab.standardise("13:00", titrant=lab.add_titrant("OTHER"))
    lab.measure("13:30")
    close(record=lab.open_work(titre, strength="1"), by=lab.manager, cause="x", action="y")
    lab.open_work(titre.titrant, by=lab.manager)


def _corrective_actions(lab):
    plan, complete = test_corrective.plan, test_corrective.complete
    complete(plan(lab))
    test_corrective.check(complete(plan(lab)), lab.manager)
    failed = complete(plan(lab, hold=Hold.objects.first()))
    test_corrective.check(failed, lab.manager, False, plan="x", due_on=failed.due_on)
    cancel_action(action=plan(lab), by=lab.manager, reason="x")


def _verifications(lab):
    bench = Bench(lab)
    bench.verify()
    bench.routine("20")
    bench.prepare()
    bench.withdraw()
    bench.reject()
    bench.approve()
    bench.prepare()
    bench.read()
    bench.analyser = lab.instrument("SAT-2", "magnetite analyser", "100", "%")
    bench.start()


def _studies(lab):
    for steps in range(4):
        study = test_validation.start(lab)
        meter = lab.instrument(f"ION-{steps}", "ion meter", "14", "pX")
        work = test_characterisation.draft(lab, meter, PARABOLA)
        if steps > 0:
            study = test_validation.summaries(lab, study, "precision", ("0.1", 20), ("0.11", 20))
            study = test_validation.adopt(lab, study, {"limit": "0.3"})
            work = characterising.submit_characterisation(work=work, by=lab.metrologist)
        if steps == 2:
            validating.approve_study(work=study, signature=lab.signature)
            characterising.approve_characterisation(work=work, signature=lab.signature)
        if steps == 3:
            validating.withdraw_study(work=study, by=lab.manager, reason="x")
            characterising.withdraw_characterisation(work=work, by=lab.manager, reason="x")


def _chains(lab):
    plant = Plant(lab)
    plant.instruments["balance"] = lab.instrument(
        "BAL-03", "balance", "6000", "g", expanded("0.2", "mg")
    )
    plant.scales = plant.instruments["balance"]
    plant.blank()
    plant.curve()
    plant.phosphorus(lab.sample(), "0.250", "0.252")
    plant.xrf(lab.sample())
    plant.sieve(lab.sample(), SIEVE[0])
    plant.moisture(lab.measure("09:00").sample)


def _registers(lab):
    spare = lab.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    withdraw_calibration(calibration=spare.calibrations.get(), by=lab.metrologist, reason="x")
    draft = methods.import_definition(definition=changed("soda-iron"), by=lab.metrologist)
    methods.discard(version=draft, by=lab.metrologist, reason="x")
    slip = ore(lab, material="Concentrat").material
    into = fresh(ore(lab).material)
    merge_material(material=slip, into=into, by=lab.manager, reason="x")


def _points(lab):
    material, since = ore(lab).material, timezone.now() - timedelta(hours=70)
    for code, in_use in (("P1", True), ("P2", False)):
        point = Point(code=code, name="Belt", material=material, every_hours=12, in_use=in_use)
        save_point(point=point, panel=[lab.method], by=lab.manager, since=since)
    cancel_orders(sample=material.sample_set.exclude(point=None).last(), by=lab.analyst, reason="x")


def _sampling(lab):
    point, days = Point.objects.get(code="P1"), {"valid_until": timezone.localdate()}
    lab.titre()
    lab.approve(lab.control(None, GOOD))
    test_sampling.start(lab, point, **days)
    rounds = uncancelled(point.rounds.filter(round_at__lt=timezone.now()))[:2]
    for n, first in enumerate(rounds):
        for sample, more in ((first, 0), (register_duplicate(sample=first, by=lab.analyst), 2)):
            lab.approve_because(lab.measure(None, f"3{n}.{more}0 3{n}.{more}2", sample=sample))
    test_sampling.submit(lab, test_sampling.start(lab, point, **days))
    test_sampling.approved(lab, point, **days)
    study = test_sampling.approved(lab, point, **days)
    lot = test_sampling.lot_of(lab, *rounds, code="SAMPLED")
    issuing.issue_lot_certificate(lot=lot, by=lab.manager)
    withdraw_sampling_study(work=study, by=lab.manager, reason="x")


def _worksheet_rows(lab):
    entry, version = lab.entry("0.5011", "0.5012"), fresh(lab.method).current
    _open, spilt, titrated = (
        keep_readings(sample=lab.sample(), version=version, entry=entry, by=lab.analyst)
        for _row in range(3)
    )
    discard_row(row=spilt, by=lab.analyst, reason="x")
    code, entry = titrated.sample.code, lab.entry("0.5011 31.50", "0.5012 31.40")
    save_row(code=code, material="", version=version, entry=entry, by=lab.analyst)


def _policies(lab):
    lab.configure(
        require_authorisation=True,
        second_person_publishes=True,
        control_each_shift=True,
        control_every=1,
    )
    methods.import_definition(definition=changed("soda-sulfate"), by=lab.metrologist)
    test_authorisation.grant(lab, is_trainee=True)
    test_authorisation.grant(lab, last=DAY - timedelta(days=1))
    lab.measure("09:00")
    test_authorisation.revoke(lab, test_authorisation.grant(lab))


def _checks(lab):
    spare = lab.instrument("BAL-04", "balance", "61", "g", expanded("0.17", "mg"))
    plan = test_checks.schedule(lab, instrument=spare)
    for clock, reading in (("15:00", "20"), ("15:30", "20.1"), ("16:00", "20")):
        last = test_checks.check(lab, plan, clock, reading)
    lab.lift(Hold.objects.latest("pk"))
    test_checks.withdraw(lab, last)
