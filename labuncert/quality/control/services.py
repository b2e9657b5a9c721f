import statistics
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Sample
from labuncert.bench.selectors import samples_like
from labuncert.bench.services.holds import review_controls
from labuncert.bench.services.samples import register_samples
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, refusing, require_reason
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.pages.lists import between_days
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.metrology import control
from labuncert.metrology.decimals import plain
from labuncert.metrology.rounding import round_significant
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from ..models import ControlLimits
from .series import XChart

FEWEST_IN_BASELINE = 5


@audit.writing()
def register_control(*, method: Method, crm: Crm, by: User) -> Sample:
    """Register a portion of a CRM as a control sample, to be measured as any sample is."""
    require_role(by, Role.ANALYST)
    code = next_control_code(method, crm)
    return register_samples(codes=[code], like=Sample(crm=crm), methods=[method], by=by)[0]


def next_control_code(method: Method, crm: Crm, planned: int = 0) -> str:
    """The code for a CRM's next control, after any `planned` ones. Refuses an unsuitable CRM."""
    stage = version_in_force(method).definition.determination
    registry.require_available(crm, "crm")
    names = [name or stage.component for name in stage.variants]
    if any(names) and not any(map(crm.value_of, names)):
        raise Refused(
            _("%(crm)s does not certify “%(name)s”."), "crm", crm=crm, name=", ".join(map(_, names))
        )
    count = Sample.objects.filter(crm=crm).count() + planned
    while samples_like(code := f"QC-{crm.code}-{count + 1}"):
        count += 1
    return code


@audit.writing()
def set_limits(
    *,
    limits: ControlLimits,
    by: User,
    estimate: control.Estimate | None = None,
    since: date | None = None,
    until: date | None = None,
) -> ControlLimits:
    """Put new limits in force on an X chart, and judge its controls again from their start.

    With `estimate`, σ comes from the controls of a period, and so does an empty centre.
    """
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
    save_record(limits, by=by)
    # Limits that start in the past judge the controls that are already there.
    review_controls(limits.method_id, limits.variant, limits.valid_from, every=True)
    return limits
