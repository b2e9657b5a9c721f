from datetime import date

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.bench.standing import Examiner
from labuncert.core.errors import Refused
from labuncert.core.models import User
from labuncert.registry.models import Crm, Instrument

from .models import Procedure, Qualification
from .plan import Plan
from .references import reference

RESULTS_OFFERED = 60


def procedures() -> QuerySet[Procedure]:
    """The latest version of each."""
    later = Procedure.objects.filter(code=OuterRef("code"), number__gt=OuterRef("number"))
    return Procedure.objects.filter(~Exists(later))


def analysers() -> QuerySet[Instrument]:
    """Instruments of a kind that has a procedure."""
    kinds = [procedure.content["instrument"] for procedure in procedures()]
    return Instrument.objects.filter(kind__in=kinds).prefetch_related("calibrations")


def qualification_of(user: User, day: date) -> Qualification:
    found = Qualification.objects.filter(user=user, valid_until__gte=day).first()
    if found is None:
        raise Refused(
            _("%(name)s has no verifier's qualification in date. A manager records it."), name=user
        )
    return found


def reference_samples(plan: Plan, day: date) -> list[Crm | Result]:
    """CRMs in date, and the latest approved results of the reference method that can serve."""
    crms = Crm.objects.filter(in_use=True)
    results = Result.objects.filter(
        method__code=plan.reference_method, status=Result.Status.APPROVED
    )
    examiner = Examiner(results.select_related("sample", "method")[:RESULTS_OFFERED])
    return [
        *(crm for crm in crms if crm.holds_on(day) and crm.value_of(plan.component)),
        *(result for result in examiner.results if _can_serve(plan, result, day, examiner)),
    ]


def _can_serve(plan: Plan, result: Result, day: date, examiner: Examiner) -> bool:
    try:
        _source, value, error = reference(plan, result, day, examiner)
    except ValidationError:
        return False
    return any(value in item.interval and error < item.at(value) for item in plan.sub_ranges)
