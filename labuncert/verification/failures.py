"""Whether an analyser's failure still stands, and which earlier results it puts in doubt."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import takewhile

from django.urls import reverse
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.models import Laboratory
from labuncert.core.templatetags.figures import number
from labuncert.registry.models import Calibration, Instrument, latest_of
from labuncert.registry.services import Failure

from .log import Attempt, Judged
from .models import Verification


def standing_failure(instrument: Instrument) -> Failure | None:
    """The earliest failure since the analyser's last good verification (clause 3).

    Abandoning a verification leaves its failure standing. Withdrawing its notice does not.
    """
    good, failure = _good(instrument), None
    for work in Verification.objects.filter(instrument=instrument).order_by("pk"):
        log = work.log
        if work.reference in good:
            failure = None
            continue
        if failure is None and (failed_at := work.failed_at):
            failure = Failure(work, failed_at)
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
    instrument, failed_at = verification.instrument, verification.failed_at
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


def passed_over(verification: Verification, laboratory: Laboratory) -> list[str]:
    """The failures that its outcome does not show: readings set aside, and earlier tries."""
    texts, good = [], _good(verification.instrument)
    for item in verification.log.set_aside:
        if not item.passed:
            text = _("Readings on %(name)s failed at %(time)s, and were set aside: %(readings)s.")
            texts.append(
                text
                % {
                    "name": item.series.source.label if item.series else _("Blank"),
                    "time": localize(item.at.astimezone(laboratory.zone)),
                    "readings": "; ".join(map(number, item.typed)),
                }
            )
    earlier = Verification.objects.filter(
        instrument=verification.instrument_id, pk__lt=verification.pk
    )
    for work in takewhile(lambda work: work.reference not in good, earlier.order_by("-pk")):
        verdicts: list[Attempt | Judged] = [*work.log.attempts, *work.log.judged]
        if failed := [item.at for item in verdicts if not item.passed]:
            names = {"record": work, "time": localize(min(failed).astimezone(laboratory.zone))}
            text = _("Before this, the analyser failed in %(record)s, at %(time)s.") % names
            if work.status == work.Status.WITHDRAWN:
                why = _("That verification was withdrawn: “%(reason)s”.")
                text += " " + why % {"reason": work.status_reason}
            texts.append(text)
    return texts


def _good(instrument: Instrument) -> set[str]:
    """The references of the work behind the instrument's valid certificates of fitness."""
    valid = Calibration.objects.filter(
        instrument=instrument, fit=True, status=Calibration.Status.VALID
    )
    return set(valid.values_list("basis", flat=True))
