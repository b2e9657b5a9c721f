"""The verifier's steps, in the order that the procedure sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench import sources
from labuncert.bench.models import Result
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import attachments, audit, workflow
from labuncert.methods.calculation import Source
from labuncert.registry import selectors as registry
from labuncert.registry.models import Calibration, Crm, Instrument
from labuncert.registry.services import following_failures

from .. import conditions, judging, selectors
from ..conditions import METER_KIND
from ..log import MEASUREMENT, Attempt, Conditions, Readings
from ..models import Verification

JUDGED = gettext_noop("readings judged")


@audit.writing()
def start_verification(
    *,
    verification: Verification,
    scope: Sequence[int] | None,
    by: User,
    upload: "File[Any] | None" = None,
) -> Verification:
    """Open a verification of the sub-ranges whose indexes are in `scope`, or of all if None."""
    require_role(by, Role.METROLOGIST)
    instrument, indexes = verification.instrument, range(len(verification.plan.ranges))
    verification.qualification = selectors.qualification_of(by, Laboratory.load().today())
    if not selectors.procedures().filter(pk=verification.procedure_id).exists():
        raise Refused(_("This procedure has a later version. Use that."), "procedure")
    if instrument.kind != verification.plan.instrument:
        raise Refused(_("This procedure is for another kind of instrument."), "instrument")
    earlier = Verification.objects.filter(instrument=instrument)
    if begun := next((other for other in earlier if other.is_open), None):
        raise Refused(_("%(record)s is still open for this analyser."), "instrument", record=begun)
    verification.scope = sorted(indexes if scope is None else set(scope))
    if not verification.scope or not set(verification.scope) <= set(indexes):
        raise Refused(_("Choose at least one sub-range."), "scope")
    if verification.reduced and verification.kind == Verification.Kind.PRIMARY:
        raise Refused(_("A primary verification covers every sub-range."), "scope")
    if verification.reduced and not verification.request.strip():
        raise Refused(_("Fewer sub-ranges need the owner's written request."), "request")
    if upload:
        verification.request_file = attachments.store_upload(upload, by=by)
    return workflow.save(verification, "V", by=by)


@audit.writing()
def record_conditions(
    *,
    verification: Verification,
    temperature: str,
    humidity: str = "",
    meter: Instrument,
    hygrometer: Instrument | None = None,
    by: User,
    when: datetime | None = None,
) -> Verification:
    """Record the air's temperature in °C and its relative humidity in %.

    Conditions out of bounds are kept too, and stop the work until good ones are recorded.
    `hygrometer` is the record that holds the range and the certificate for humidity, in %.
    """
    step = _Step.begin(verification, None, by, when)
    if meter.kind != METER_KIND:
        raise Refused(_("Choose the instrument: %(kind)s."), "meter", kind=_(METER_KIND))
    meters = [(meter, step.use(meter, "meter"))]
    if hygrometer:
        if hygrometer.kind != METER_KIND or conditions.measured_by(hygrometer) != "humidity":
            raise Refused(_("Choose a thermohygrometer whose range is in %."), "hygrometer")
        meters.append((hygrometer, step.use(hygrometer, "hygrometer")))
    humidity = humidity and decimal_text(humidity)
    if humidity and not 0 <= Decimal(humidity) <= 100:
        raise Refused(_("Relative humidity lies from 0 to 100 %."), "humidity")
    typed = Conditions(
        at=step.moment,
        temperature=decimal_text(temperature),
        humidity=humidity,
        meter=meters[0][1],
        within=False,
    )
    measured = conditions.measure(verification.plan, typed, meters)
    return step.save(conditions=(*step.verification.log.conditions, measured))


@audit.writing()
def record_means(
    *,
    verification: Verification,
    means: Sequence[Instrument | Crm],
    by: User,
    when: datetime | None = None,
) -> Verification:
    """Check that the means at hand are in date. The protocol lists those that the figures use."""
    step = _Step.begin(verification, "means", by, when)
    if verification.instrument in means:
        raise Refused(_("Tick the means that are used, other than the analyser itself."), "means")
    return step.save(means=tuple(step.use(item, "means") for item in means))


@audit.writing()
def record_checklist(
    *,
    verification: Verification,
    answers: Sequence[bool],
    by: User,
    note: str = "",
    when: datetime | None = None,
) -> Verification:
    """Record the answer to each check of the operation that is due. All must be met to pass."""
    step = _Step.begin(verification, "checklist", by, when)
    checks = verification.plan.operations[step.operation].checks
    if len(answers) != len(checks):
        raise Refused(_("Answer every check."))
    answered = tuple(zip(checks, answers, strict=True))
    return step.conclude(step.attempt(passed=all(answers), checks=answered, note=note))


@audit.writing()
def judge_readings(
    *, verification: Verification, typed: judging.Typed, blank: Sequence[str], by: User
) -> Readings:
    """Work out the figures of readings still being typed, and keep any that gets a verdict."""
    step = _Step.begin(verification, "readings", by, None)
    readings, log = judging.judge(step.verification, typed, blank, step.day), step.verification.log
    if judged := log.newly_judged(readings, step.moment):
        step.save(JUDGED, judged=log.judged + judged, unfinished=readings)
    return readings


@audit.writing()
def record_readings(
    *,
    verification: Verification,
    typed: judging.Typed,
    blank: Sequence[str],
    by: User,
    conclude: bool = True,
    fresh_cuvettes: bool = False,
    note: str = "",
    when: datetime | None = None,
) -> Verification:
    """Record the readings as an attempt, or without `conclude` only keep them for later."""
    step = _Step.begin(verification, "readings", by, when)
    readings, log = judging.judge(step.verification, typed, blank, step.day), step.verification.log
    judged = log.judged + log.newly_judged(readings, step.moment)
    if not conclude:
        return step.save(judged=judged, unfinished=readings)
    if lacking := judging.still_needed(step.verification, readings):
        raise Refused(_("Still needed: %(list)s"), list=" ".join(lacking))
    if not fresh_cuvettes:
        raise Refused(_("Confirm this, or take the readings again."), "fresh_cuvettes")
    for source in log.means or ():
        if source.valid_until and source.valid_until < step.day:
            raise Refused(
                _("%(code)s has run out since the work began. Start again."), code=source.label
            )
    for sample, _readings in typed:
        links: Any = (
            step.verification.results if isinstance(sample, Result) else step.verification.crms
        )
        links.add(sample)
    attempt = step.attempt(passed=readings.passed, readings=readings, note=note)
    return step.conclude(attempt, judged=judged)


@audit.writing()
def record_adjustment(
    *, verification: Verification, reason: str, by: User, when: datetime | None = None
) -> Verification:
    """Record what was done to the analyser. The failed operation is then repeated, once."""
    step = _Step.begin(verification, "adjustment", by, when)
    require_reason(reason)
    *earlier, failed = step.verification.log.attempts
    return step.save(attempts=(*earlier, failed.model_copy(update={"adjustment": reason})))


@dataclass
class _Step:
    verification: Verification
    by: User
    moment: datetime
    day: date
    operation: int

    @classmethod
    def begin(
        cls, verification: Verification, name: str | None, by: User, when: datetime | None
    ) -> "_Step":
        """Start the named step, if it is due. Conditions have no name: they are always allowed."""
        verification = workflow.require_open(_allowing_for_verdicts(verification), by)
        laboratory = Laboratory.load()
        moment = past_moment(when, "when")
        day = laboratory.day_of(moment)
        if by != verification.author:
            raise Refused(_("Only %(name)s, who began it, can go on."), name=verification.author)
        selectors.qualification_of(by, day)
        due, operation = verification.next_step(day, laboratory.zone)
        if due == "done" or name not in (None, due):
            raise Refused(_("Another step is due first. Open the verification again."))
        return cls(verification, by, moment, day, MEASUREMENT if operation is None else operation)

    def use(self, item: Instrument | Crm, field: str) -> Source:
        """Link a means of verification, which must be in date, and return its figures."""
        item = type(item).objects.get(pk=item.pk)
        registry.require_available(item, field)
        if isinstance(item, Crm):
            registry.require_in_date(item, self.day, field)
            self.verification.crms.add(item)
            values = item.certified_values
            return sources.from_crm(
                item, item.value_of(self.verification.plan.component) or values[0]
            )
        calibration: Calibration = registry.certificate_in_force(item, self.moment, self.day, field)
        self.verification.calibrations.add(calibration)
        return sources.from_calibration(calibration, self.day)

    def save(self, action: str = workflow.RECORDED, **changes: Any) -> Verification:
        """Change the log. A failure in it stops the analyser at once, before any approval."""
        with following_failures(self.verification.instrument, by=self.by):
            self.verification.entries = self.verification.log.model_copy(update=changes).dump()
            return audit.save(self.verification, action, by=self.by)

    def attempt(self, **outcome: Any) -> Attempt:
        return Attempt(operation=self.operation, at=self.moment, **outcome)

    def conclude(self, attempt: Attempt, **changes: Any) -> Verification:
        """Add an attempt to the log, and submit the verification if that decides it."""
        attempts = (*self.verification.log.attempts, attempt)
        saved = self.save(attempts=attempts, unfinished=Readings(), **changes)
        return workflow.submit(saved, by=self.by) if saved.verdict else saved


def _allowing_for_verdicts(seen: Verification) -> Verification:
    """The verdicts that a page keeps while it is filled in do not make that page stale."""
    stored = Verification.objects.get(pk=seen.pk)
    missed = audit.entries(stored).order_by("-sequence")[: max(stored.revision - seen.revision, 0)]
    return stored if {*missed.values_list("action", flat=True)} == {JUDGED} else seen
