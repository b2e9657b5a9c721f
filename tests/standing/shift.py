"""One shift with round figures, so that every expected value can be worked out by hand.

T = 0.62 · 0.5/30 g/cm³, so a portion of 0.5 g that takes V cm³ holds 62·V/30 %.
"""

from dataclasses import replace
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.entry import Entry
from labuncert.bench.models import ControlLimits, Hold, Sample
from labuncert.bench.services import holds, results, samples, titres
from labuncert.bench.standing import examine
from labuncert.core.accounts.approval import sign
from labuncert.quality.control.services import register_control, set_limits
from labuncert.quality.impact.services import confirm_impact
from labuncert.quality.review.services import approve_results
from labuncert.quality.standing.documents import examine_document
from labuncert.quality.standing.watch import examine_listed, under_review
from labuncert.registry.errata import Erratum
from labuncert.registry.services import save_calibration

from ..lab import PASSWORD, Lab, at, fresh, portions
from ..reading import page_text

DAY = date(2025, 3, 18)
TITRE, SAMPLE = "30.00 30.01 29.99", "31.50 31.52"
# With σ = 0.09 around 62: 62.01, 62.22 and 63.04.
GOOD, WARNING, BAD = "30.00 30.01", "30.10 30.11", "30.50 30.51"


def rows(volumes):
    return [f"0.5000 {volume}" for volume in volumes.split()]


def today(clock):
    return clock and at(f"{DAY} {clock}")


class Shift(Lab):
    """Times are of one past day, so everything is a late entry, which is only a note."""

    def __init__(self):
        super().__init__()
        self.shift_titre = self.standardise("06:00")

    def standardise(self, clock, volumes=TITRE, **more):
        return self.titre(*rows(volumes), when=today(clock), **more)

    def measure(self, clock, volumes=SAMPLE, **more):
        return self.result(*rows(volumes), when=today(clock), **more)

    def certified(self, clock, **more):
        """An approved result and its certificate."""
        [result] = self.approve(self.measure(clock, **more))
        return result, self.certificate(result)

    def set_limits(self, crm=None, sigma="0.09", start="00:00"):
        limits = ControlLimits(
            method=self.method, crm=crm or self.crm, centre="62", sigma=sigma, basis="x"
        )
        limits.valid_from = today(start)
        return set_limits(limits=limits, by=self.metrologist)

    def control(self, clock, volumes, crm=None, **more):
        sample = register_control(method=self.method, crm=crm or self.crm, by=self.analyst)
        return self.measure(clock, volumes, sample=sample, **more)

    def correct(self, record, volumes=None, clock=None, exclude=(), by=None, **changes):
        record, is_titre = fresh(record), hasattr(record, "titrant")
        entry = replace(Entry.of(record), **changes)
        if volumes:
            entry = replace(entry, portions=portions("m V" if is_titre else "M Vs", *rows(volumes)))
        for index in exclude:
            entry.portions[index] = entry.portions[index].model_copy(update={"excluded": "."})
        entry = replace(entry, measured_at=today(clock) or entry.measured_at)
        shared = {"entry": entry, "by": by or self.analyst, "reason": "misread"}
        if is_titre:
            return titres.correct_titre(titre=record, **shared)
        return results.correct_result(result=record, **shared)

    def withdraw(self, record):
        shared = {"by": self.manager, "reason": "spoilt"}
        if hasattr(record, "titrant"):
            return titres.withdraw_titre(titre=fresh(record), **shared)
        return results.withdraw_result(result=fresh(record), **shared)

    def lift(self, hold=None, **more):
        hold = fresh(hold) if hold else Hold.objects.get(status="open")
        return holds.lift_hold(hold=hold, by=self.manager, cause="Damp", action="Dried", **more)

    def open_work(self, source, by=None, version=None, **figures):
        return confirm_impact(
            source=fresh(source),
            erratum=Erratum.read(figures),
            version=version,
            description="Found wrong",
            signature=sign(by or self.metrologist, PASSWORD),
        )

    def mend(self, instrument, statement=None, by=None, **fields):
        calibration = instrument.calibrations.last()
        vars(calibration).update(fields)
        return save_calibration(
            calibration=calibration,
            statement=statement or calibration.statement,
            by=by or self.metrologist,
            reason="mistyped",
        )

    def change_sample(self, sample, material=None, **fields):
        sample = Sample.objects.get(pk=sample.pk)
        vars(sample).update(fields)
        material = str(sample.material or "") if material is None else material
        return samples.correct_sample(
            sample=sample, material=material, methods=[], by=self.manager, reason="mistyped"
        )

    def approve_because(self, result, reason="Checked", by=None):
        signature, reasons = sign(by or self.manager, PASSWORD), {str(result.pk): reason}
        return approve_results(results=[fresh(result)], signature=signature, reasons=reasons)[0]

    def is_under_review(self, document):
        """By the public page, which must agree with the examination and with every list."""
        document = fresh(document)
        concerns = examine_document(document).concerns
        page = page_text(self.client("auditor").get(f"/check/{document.token}/"))
        assert ("under review" in page) == bool(concerns) != ("it is valid" in page)
        assert examine_listed([document])[0].concerns == concerns
        listed = [item.document for item in under_review().examinations]
        assert (document in listed) == bool(concerns)
        return bool(concerns)


def doubts(*results):
    """For each result, its Stops and open queries, such as "stop hold"."""
    told = [
        ", ".join(f"{finding.severity} {finding.code}" for finding in examine(fresh(r)).doubts)
        for r in results
    ]
    return told[0] if len(results) == 1 else told


def notes(result):
    return {finding.code for finding in examine(fresh(result)).findings} - {"late-entry"}


def refused(text):
    return pytest.raises(ValidationError, match=text)
