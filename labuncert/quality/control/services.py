import statistics
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench.models import Hold, Result, Sample
from labuncert.bench.models.holds import after
from labuncert.bench.services import holds
from labuncert.bench.services.samples import register_samples
from labuncert.core import audit
from labuncert.core.access import require_role
from labuncert.core.errors import Refused, refusing, require_reason
from labuncert.core.lists import between_days
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment, this_minute
from labuncert.core.services import save_record
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.metrology import control
from labuncert.metrology.decimals import plain
from labuncert.metrology.rounding import round_significant
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from ..models import ControlLimits
from .series import Point, XChart

FEWEST_IN_BASELINE = 5
_FAILED = gettext_noop("A control sample was out of control.")
_NOT_REGAINED = gettext_noop("Control has not been regained since the last hold was lifted.")


@audit.writing()
def register_control(*, method: Method, crm: Crm, by: User) -> Sample:
    """A portion of a CRM, to be measured as any sample is."""
    require_role(by, Role.ANALYST)
    stage = version_in_force(method).definition.determination
    registry.require_available(crm, "crm")
    names = [name or stage.component for name in stage.variants]
    if any(names) and not any(map(crm.value_of, names)):
        raise Refused(
            _("%(crm)s does not certify “%(name)s”."), "crm", crm=crm, name=", ".join(map(_, names))
        )
    count = Sample.objects.filter(crm=crm).count()
    while Sample.objects.filter(code=(code := f"QC-{crm.code}-{count + 1}")).exists():
        count += 1
    return register_samples(codes=[code], like=Sample(crm=crm), methods=[method], by=by)[0]


@audit.writing()
def set_limits(
    *,
    limits: ControlLimits,
    by: User,
    estimate: control.Estimate | None = None,
    since: date | None = None,
    until: date | None = None,
) -> ControlLimits:
    """With `estimate`, σ comes from the controls of a period, and so does an empty centre."""
    require_role(by, Role.METROLOGIST)
    require_reason(limits.basis)
    chart = XChart(limits.method, limits.crm, limits.variant)
    if limits.variant not in version_in_force(limits.method).definition.determination.variants:
        raise Refused(_("Choose a quantity that the method measures, or none if it has one."))
    limits.valid_from = past_moment(limits.valid_from, "valid_from")
    if chart.versions.filter(valid_from__gt=limits.valid_from).exists():
        raise Refused(_("New limits cannot start before the present ones did."), "valid_from")
    if estimate:
        values = [
            p.value for p in chart.points(between_days(chart.results, "measured_at", since, until))
        ]
        if len(values) < FEWEST_IN_BASELINE:
            raise Refused(
                _("A baseline needs %(n)s or more controls."), "estimate", n=FEWEST_IN_BASELINE
            )
        with refusing("estimate"):
            sigma = round_significant(control.estimate_sigma(values, estimate), 4)
        limits.sigma = plain(sigma)
        limits.centre = limits.centre or plain(statistics.mean(values).quantize(sigma))
        limits.basis += f" (n = {len(values)})"
    limits.clean_fields()
    if Decimal(limits.weight) > 1:
        raise Refused(_("The weight lies above 0, and up to 1."), "weight")
    return save_record(limits, by=by)


def review_control(result: Result) -> None:
    """Called with each saved result. A control may place a hold, or show control regained."""
    if result.control is None or result.calculation.value is None:
        return
    chart = XChart(result.method, result.control, result.variant)
    place = result.measured_at, result.pk
    earlier = chart.points(chart.results.exclude(after(*place)))
    # A late entry may fall among controls that are already there, and complete their signals.
    later = [point for point in chart.points() if point.place > place]
    points = [*earlier, *later]
    for n, point in enumerate(points):
        if point.place >= place:
            _act_on(point, points[:n], chart, entered=point.place == place)


def _act_on(point: Point, earlier: list[Point], chart: XChart, entered: bool) -> None:
    on_chart = Hold.objects.filter(
        method=chart.method, variant=chart.variant, control__control=chart.crm
    )
    running = on_chart.filter(status=Hold.Status.OPEN, until=None).select_related("control").first()
    if point.out_of_control:
        known = on_chart.filter(control=point.record.pk)
        if (known.filter(status=Hold.Status.OPEN) if entered else known).exists():
            return
        if (
            running
            and running.control
            and (running.control.measured_at, running.control.pk) < point.place
        ):
            return
        start = next((p.place for p in reversed(earlier) if p.good), (point.limits_from, 0))
        hold = Hold(
            method=chart.method, variant=chart.variant, control_id=point.record.pk, reason=_FAILED
        )
        hold.since, hold.since_key = start
        holds.place(hold, by=None)
    elif point.good:
        for hold in on_chart.filter(status=Hold.Status.OPEN, until=None).select_related("control"):
            if hold.control and (hold.control.measured_at, hold.control.pk) < point.place:
                _regain(hold, point)


def _regain(hold: Hold, point: Point) -> None:
    hold.until, hold.until_key = point.place
    audit.save(hold, gettext_noop("control regained"), by=None, reason=point.record.number)
    if hold.reason == _NOT_REGAINED and not hold.held.exists():
        nothing = gettext_noop("No sample was measured meanwhile.")
        holds.lift(hold, by=None, cause=_NOT_REGAINED, action=nothing)


@audit.writing()
def lift_hold(*, hold: Hold, by: User, cause: str, action: str) -> Hold:
    """Release the results so far. New ones are still held until a control is good."""
    require_role(by, Role.MANAGER)
    hold = audit.lock(hold)
    if hold.control is None:
        raise Refused(_("This hold is lifted by closing its record of nonconforming work."))
    if hold.until is None and hold.status == Hold.Status.OPEN:
        hold.until, hold.until_key = this_minute(), Result.objects.latest("pk").pk
        if hold.control.stands:
            following = Hold(
                method=hold.method, variant=hold.variant, control=hold.control, reason=_NOT_REGAINED
            )
            following.since, following.since_key = hold.until, hold.until_key
            holds.place(following, by=by)
    return holds.lift(hold, by=by, cause=cause, action=action)
