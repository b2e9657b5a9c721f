"""What an analyser's verifications mean for its results."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import NamedTuple

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.bench.standing import Examiner, Finding, Severity
from labuncert.registry.models import Calibration, latest_of

from . import proof
from .models import Verification


class _Doubted(NamedTuple):
    """From an analyser's last good verification, or else its certificate, up to a failure."""

    since: datetime
    failed_at: datetime
    work: Verification


def check_failures(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """Query what was measured between the last good verification and a failure that counts."""
    used = _certificates(result, examiner)
    for instrument in dict.fromkeys(item.instrument for item in used):
        # A failure leaves an outage behind. In the first release, it left only a certificate.
        stopped_later = any(
            end is None or datetime.fromisoformat(end) >= result.measured_at
            for _start, end in instrument.outages
        )
        if not (
            stopped_later or any(map(_work_of, examiner.records.certificates_of(instrument.pk)))
        ):
            continue
        # Within the failure's own minute, a result on the pass that followed came after it.
        passed = max((_work_of(item) for item in used if item.instrument == instrument), default=0)
        for since, failed_at, work in examiner.once(_doubted, instrument.pk, examiner):
            after = result.measured_at == failed_at and passed >= work.pk
            if since <= result.measured_at <= failed_at and not after:
                text = _(
                    "%(code)s failed verification %(record)s at %(time)s, with no good "
                    "verification between this result and that. Retest the sample, or say why "
                    "the result can be trusted."
                ) % {
                    "code": instrument,
                    "record": work,
                    "time": localize(failed_at.astimezone(examiner.records.laboratory.zone)),
                }
                label = _("Analyser in doubt")
                yield Finding(Severity.QUERY, "analyser-in-doubt", label, text, work)
                break


def check_verification(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """Stop a result whose verification would fail today, and query one that has concerns."""
    for certificate in _certificates(result, examiner):
        if (key := _work_of(certificate)) and certificate.status == Calibration.Status.VALID:
            yield from examiner.once(_of_basis, key, examiner)


def _certificates(result: Result, examiner: Examiner) -> list[Calibration]:
    keys = dict.fromkeys(result.source_keys(Calibration))
    examiner.records.read_for([result])
    return [examiner.records.calibration(key) for key in keys]


def _work_of(certificate: Calibration) -> int:
    """The key of the verification that wrote it, or 0."""
    label, _colon, key = certificate.basis.partition(":")
    return int(key) if label == Verification._meta.label_lower else 0


def _doubted(instrument: int, examiner: Examiner) -> list[_Doubted]:
    laboratory, own = examiner.records.laboratory, examiner.records.certificates_of(instrument)
    good = {_work_of(item) for item in own if item.fit and item.status == item.Status.VALID}
    periods: list[_Doubted] = []
    passed_at = None
    for work in Verification.objects.filter(instrument=instrument).order_by("pk"):
        if failed_at := work.failed_at:
            before = (item for item in own if item.fit and _work_of(item) < work.pk)
            day = laboratory.day_of(failed_at)
            latest = latest_of(before, day)
            midnight = datetime.combine(
                latest.calibrated_on if latest else day, time.min, laboratory.zone
            )
            periods.append(_Doubted(passed_at or midnight, failed_at, work))
        if work.pk in good:
            passed_at = work.log.attempts[-1].at
    return periods


def _of_basis(key: int, examiner: Examiner) -> list[Finding]:
    # This examines its reference results in turn. They were approved before it, so that ends.
    work = Verification.objects.select_related("procedure").get(pk=key)
    laboratory = examiner.records.laboratory
    if not (concerns := proof.concerns(work, laboratory)):
        return []
    if failing := proof.failing_today(work, laboratory):
        text = _(
            "It rests on verification %(record)s, which fails with today's value of %(names)s. "
            "Put that value right, or withdraw the verification and measure again."
        ) % {"record": work, "names": ", ".join(failing)}
        return [Finding(Severity.STOP, "verification-fails", _("Verification fails"), text, work)]
    text = _(
        "It rests on verification %(record)s, which would not be accepted today: “%(why)s” Put "
        "that right, or say why the result can be trusted."
    ) % {"record": work, "why": " ".join(concerns)}
    label = _("Verification in doubt")
    return [Finding(Severity.QUERY, "verification-in-doubt", label, text, work)]
