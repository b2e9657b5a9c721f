"""The verifier's steps, in the order that the procedure sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _

from labuncert.bench import sources
from labuncert.bench.models import Result
from labuncert.core import attachments, audit, work
from labuncert.core.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.moments import past_moment
from labuncert.methods.calculation import Source
from labuncert.registry import selectors as registry
from labuncert.registry.models import Calibration, Crm, Instrument
from labuncert.registry.services import set_in_service

from .. import judging, selectors
from ..log import MEASUREMENT, Attempt, Conditions, Readings
from ..models import Verification

METER_KIND = "thermohygrometer"


@audit.writing()
def start_verification(
    *,
    verification: Verification,
    scope: Sequence[int] | None,
    by: User,
    upload: "File[Any] | None" = None,
) -> Verification:
    """`scope` lists the sub-ranges by index; None is all of them."""
    require_role(by, Role.METROLOGIST)
    instrument, every = verification.instrument, range(len(verification.plan.ranges))
    verification.qualification = selectors.qualification_of(by, Laboratory.load().today())
    if not selectors.procedures().filter(pk=verification.procedure_id).exists():
        raise Refused(_("This procedure has a later version. Use that."), "procedure")
    if instrument.kind != verification.plan.instrument:
        raise Refused(_("This procedure is for another kind of instrument."), "instrument")
    same = Verification.objects.filter(instrument=instrument)
    if begun := next((other for other in same if other.is_open), None):
        raise Refused(_("%(record)s is still open for this analyser."), "instrument", record=begun)
    verification.scope = sorted(every if scope is None else set(scope))
    if not verification.scope or not set(verification.scope) <= set(every):
        raise Refused(_("Choose at least one sub-range."), "scope")
    if verification.reduced and verification.kind == Verification.Kind.PRIMARY:
        raise Refused(_("A primary verification covers every sub-range."), "scope")
    if verification.reduced and not verification.request.strip():
        raise Refused(_("Fewer sub-ranges need the owner's written request."), "request")
    if upload:
        verification.request_file = attachments.store_upload(upload, by=by)
    return work.save(verification, "V", by=by)


@audit.writing()
def record_conditions(
    *,
    verification: Verification,
    temperature: str,
    humidity: str,
    meter: Instrument,
    by: User,
    when: datetime | None = None,
) -> Verification:
    """Conditions out of bounds are kept too, and stop the work until good ones are recorded."""
    step = _Step.begin(verification, None, by, when)
    if meter.kind != METER_KIND:
        raise Refused(_("Choose the instrument: %(kind)s."), "meter", kind=_(METER_KIND))
    plan, t, h = verification.plan, decimal_text(temperature), decimal_text(humidity)
    if not 0 <= Decimal(h) <= 100:
        raise Refused(_("Relative humidity lies from 0 to 100 %."), "humidity")
    found = Conditions(
        at=step.moment,
        temperature=t,
        humidity=h,
        meter=step.use(meter, "meter"),
        within=Decimal(t) in plan.temperature.interval and Decimal(h) in plan.humidity.interval,
    )
    return step.save(conditions=(*step.verification.log.conditions, found))


@audit.writing()
def record_means(
    *,
    verification: Verification,
    means: Sequence[Instrument | Crm],
    by: User,
    when: datetime | None = None,
) -> Verification:
    step = _Step.begin(verification, "means", by, when)
    if not means or verification.instrument in means:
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
    step = _Step.begin(verification, "checklist", by, when)
    checks = verification.plan.operations[step.operation].checks
    if len(answers) != len(checks):
        raise Refused(_("Answer every check."))
    answered = tuple(zip(checks, answers, strict=True))
    return step.attempt(passed=all(answers), checks=answered, note=note)


@audit.writing()
def record_readings(
    *,
    verification: Verification,
    typed: judging.Typed,
    blank: Sequence[str],
    by: User,
    conclude: bool = True,
    fresh_cuvettes: bool = False,
    when: datetime | None = None,
) -> Verification:
    """Without `conclude`, they are only kept until the verifier comes back."""
    step = _Step.begin(verification, "readings", by, when)
    readings = judging.judge(step.verification, typed, blank, step.day)
    if not conclude:
        return step.save(unfinished=readings)
    if lacking := judging.wanting(step.verification, readings):
        raise Refused(_("Still needed: %(list)s"), list=" ".join(lacking))
    if not fresh_cuvettes:
        raise Refused(_("Confirm this, or take the readings again."), "fresh_cuvettes")
    for source in step.verification.log.means or ():
        if source.valid_until and source.valid_until < step.day:
            raise Refused(
                _("%(code)s has run out since the work began. Start again."), code=source.label
            )
    for sample, _readings in typed:
        links: Any = (
            step.verification.results if isinstance(sample, Result) else step.verification.crms
        )
        links.add(sample)
    passed = readings.blank_passed and all(
        one.errors and one.errors.passed for one in readings.series
    )
    return step.attempt(passed=bool(passed), readings=readings)


@audit.writing()
def record_adjustment(
    *, verification: Verification, reason: str, by: User, when: datetime | None = None
) -> Verification:
    """What was done to the analyser. The failed operation is then repeated, once."""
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
        """Conditions have no `name`, because they may be recorded again at any time."""
        verification, laboratory = work.require_open(verification, by), Laboratory.load()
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
        """A means of verification, which must be in date."""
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

    def save(self, **changes: Any) -> Verification:
        self.verification.entries = self.verification.log.model_copy(update=changes).dump()
        return work.save(self.verification, "V", by=self.by)

    def attempt(self, **found: Any) -> Verification:
        attempt = Attempt(operation=self.operation, at=self.moment, **found)
        saved = self.save(
            attempts=(*self.verification.log.attempts, attempt), unfinished=Readings()
        )
        if saved.log.rejected:
            # At once: nobody should measure with it while approval waits.
            reason = _("Rejected in %(record)s.") % {"record": saved}
            set_in_service(saved.instrument, False, by=self.by, reason=reason)
        return work.submit(saved, by=self.by) if saved.verdict else saved
