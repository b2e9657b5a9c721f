"""What may serve as a reference sample, and with what value and error."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench import sources
from labuncert.bench.models import Result
from labuncert.bench.standing import Examiner
from labuncert.core.errors import Refused, refusing
from labuncert.core.templatetags.figures import estimate
from labuncert.methods.calculation import Source
from labuncert.methods.stages import OutputStage
from labuncert.metrology import units
from labuncert.metrology.decimals import to_decimal
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from .plan import Plan


def reference(
    plan: Plan, sample: Crm | Result, day: date, examiner: Examiner | None = None
) -> tuple[Source, Decimal, Decimal]:
    """A reference sample's record, its value X₀ and its error Δ₀, in the plan's unit (12.1)."""
    if isinstance(sample, Crm):
        registry.require_in_date(sample, day)
    elif sample.status == Result.Status.APPROVED:
        (examiner or Examiner([sample])).examine(sample).require_stands()
    return stated(plan, sample, day)


def stated(plan: Plan, sample: Crm | Result, day: date) -> tuple[Source, Decimal, Decimal]:
    """A sample's record, value and error, with no check that it is in date and stands."""
    source, error = _of_crm(plan, sample, day) if isinstance(sample, Crm) else _of_ore(plan, sample)
    with refusing():
        value = units.convert(source.value or Decimal(0), source.unit, plan.unit)
        return source, value, units.convert_difference(error, source.unit, plan.unit)


def _of_crm(plan: Plan, crm: Crm, day: date) -> tuple[Source, Decimal]:
    certified = crm.value_of(plan.component, day)
    if certified is None:
        raise Refused(_("%(crm)s does not certify “%(name)s”."), crm=crm, name=_(plan.component))
    # Its stated error, or else its U at k = 2.
    error = certified.uncertainty * 2 / certified.k if certified.k else certified.uncertainty
    return sources.from_crm(crm, certified), error


def _of_ore(plan: Plan, result: Result) -> tuple[Source, Decimal]:
    calculation = result.calculation
    value, uncertainty, budget = calculation.value, calculation.uncertainty, calculation.budget
    approved = (
        result.status == Result.Status.APPROVED and result.method.code == plan.reference_method
    )
    if not (approved and calculation.is_ordinary) or value is None or uncertainty is None:
        raise Refused(
            _("%(result)s is not an approved result of the reference method."), result=result
        )
    is_output = isinstance(result.stage, OutputStage)
    if is_output and result.variant.casefold() != plan.component.casefold():
        raise Refused(
            _("%(result)s is a result for “%(found)s”, and the procedure needs “%(name)s”."),
            result=result,
            found=_(result.variant),
            name=_(plan.component),
        )
    # The method's systematic error, such as Δ_A. Without one, the whole uncertainty.
    own = {component.symbol for component in result.stage.components}
    lines = [line for line in (budget.lines if budget else ()) if line.symbol in own]
    systematic = sum((line.statement.a for line in lines if line.statement), Decimal(0))
    if result.source_keys(Result):
        # Its own components say nothing of the errors of the results under it.
        systematic = Decimal(0)
    whole = to_decimal(uncertainty.U if uncertainty.kind == "error-bound" else 2 * uncertainty.u)
    names = {"name": result.sample.code, "statement": result.statement}
    if calculation.outcome == "median":
        raise Refused(
            _("The portions of %(name)s, %(statement)s, disagree. Analyse it again."), **names
        )
    # Δ_A assumes sound work.
    if budget and systematic and to_decimal(budget.u_r) > systematic:
        raise Refused(
            _(
                "%(name)s, %(statement)s, cannot be a reference: its repeatability term, "
                "%(u_r)s, exceeds the method's systematic error, %(error)s. Analyse it again."
            ),
            u_r=estimate(budget.u_r, 3),
            error=estimate(systematic, 3),
            **names,
        )
    source = Source(
        record=result.reference,
        label=result.sample.code,
        description=str(result.version),
        certificate=result.number,
        value=to_decimal(value),
        unit=calculation.measurand.unit,
    )
    return source, systematic or whole
