"""Whether an analyser's failure still stands, and which earlier results it puts in doubt."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.urls import reverse

from labuncert.bench.models import Result
from labuncert.core.models import Laboratory
from labuncert.registry.models import Calibration, Instrument, latest_of
from labuncert.registry.services import Failure

from .models import Verification


def standing_failure(instrument: Instrument) -> Failure | None:
    """The earliest failure since the analyser's last good verification (clause 3).

    Abandoning a verification leaves its failure standing. Withdrawing its notice does not.
    """
    good, failure = _good(instrument), None
    for work in Verification.objects.filter(instrument=instrument).order_by("pk"):
        log = work.log
        lifted = log.rejected and work.approved_at and work.status == work.Status.WITHDRAWN
        if work.reference in good:
            failure = None
            continue
        if failure is None and log.failed_at and not lifted:
            failure = Failure(work, log.failed_at)
        if failure and work.approved_at and not log.rejected:
            # This pass ended an outage, and is withdrawn. The outage goes on, with no gap.
            resumed = log.attempts[-1].at - timedelta(seconds=1)
            failure = Failure(failure.work, max(failure.since, resumed))
    return failure


@dataclass(frozen=True)
class Doubt:
    """A certificate under which results were measured, in the days before a failure."""

    certificate: Calibration
    first: date
    last: date

    @property
    def url(self) -> str:
        """The address of its impact analysis."""
        query = {"source": self.certificate.reference, "first": self.first, "last": self.last}
        return reverse("quality:impact", query={key: str(value) for key, value in query.items()})


def doubts(verification: Verification, laboratory: Laboratory) -> list[Doubt]:
    """The analyser's use from its last good verification up to its failure in this one."""
    instrument, failed_at = verification.instrument, verification.log.failed_at
    if failed_at is None:
        return []
    last, good = laboratory.day_of(failed_at), _good(instrument)
    works = Verification.objects.filter(instrument=instrument).order_by("-pk")
    later = {work.reference for work in works if work.pk >= verification.pk}
    certificates = list(instrument.calibrations.filter(fit=True).exclude(basis__in=later))
    latest = latest_of(certificates, last)
    if latest is None:
        return []
    passed = next((work for work in works if work.reference in good - later), None)
    if passed is None:
        return [Doubt(latest, latest.calibrated_on, last)]
    since = passed.log.attempts[-1].at
    results = Result.objects.filter(measured_at__range=(since, failed_at))
    return [
        Doubt(item, laboratory.day_of(since), last)
        for item in certificates
        if item == latest or results.filter(calibrations=item).exists()
    ]


def _good(instrument: Instrument) -> set[str]:
    """The references of the work behind the instrument's valid certificates of fitness."""
    valid = Calibration.objects.filter(
        instrument=instrument, fit=True, status=Calibration.Status.VALID
    )
    return set(valid.values_list("basis", flat=True))
