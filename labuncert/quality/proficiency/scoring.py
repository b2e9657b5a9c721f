"""From a reported result and the round's figures to its scores (ISO 13528)."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.errors import Refused, refusing
from labuncert.metrology import proficiency, units
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.proficiency import Figure
from labuncert.studies.figures import difference

from ..models.proficiency import Outcome, ProficiencyRound, ProficiencyScore, ScoreName

Kind, Signal = ProficiencyRound.Kind, ProficiencyScore.Signal
_MOST_PER_CENT = 110


def unit_of(result: Result) -> str:
    """The unit in which the result was reported."""
    return result.calculation.measurand.unit


def bound_of(result: Result) -> str:
    """The sign, such as "<", if the result was reported only as a limit that it passed."""
    reported = result.calculation.reported
    return reported.bound if reported else ""


def printed_value(result: Result) -> Decimal:
    """The value with the digits that were reported, or for a bound its limit."""
    if (reported := result.calculation.reported) is None:
        raise Refused(_("%(result)s needs more portions first."), result=result)
    return Decimal(reported.value)


def same_material(score: ProficiencyScore) -> list[ProficiencyScore]:
    """The scores that share one set of figures: all analysts' for a quantity, or else this one."""
    if score.round.kind != Kind.ANALYSTS:
        return [score]
    others = score.round.scores.filter(
        result__method=score.result.method_id, result__variant=score.result.variant
    )
    return [score, *others.exclude(pk=score.pk).select_related("result").order_by("pk")]


def require_possible(score: ProficiencyScore) -> None:
    """Refuse a content far above 100 %. A pure substance's assay can lie a little above it."""
    if unit_of(score.result) != "%" or printed_value(score.result) > _MOST_PER_CENT:
        return
    for typed in filter(None, (score.assigned, *score.others)):
        with refusing("unit"):
            value = units.convert(Decimal(typed), score.unit, "%")
        if abs(value) > _MOST_PER_CENT:
            text = _("%(value)s %(unit)s cannot be a content. Check the figure and its unit.")
            raise Refused(text, "unit", value=Decimal(typed), unit=score.unit)


def outcome_of(score: ProficiencyScore) -> Outcome:
    """Score the printed value and U, which are what the organiser was given."""
    result = score.result
    with refusing("unit"):
        units.convert(Decimal(1), score.unit or unit_of(result), unit_of(result))
    with refusing():
        assigned, sigma, participants = _assigned(score)
        own = _own_figure(result, assigned.value)
        named = proficiency.scores(own, assigned, sigma)._asdict()
    scores: dict[ScoreName, Decimal] = {
        name: value  # type: ignore[misc]
        for name, value in named.items()
        if value is not None
    }
    if not scores:
        raise Refused(
            _(
                "Give σ_pt. Without it, a score needs the uncertainties of both our result and "
                "the assigned value."
            ),
            "sigma",
        )
    # A bound is scored at its limit, the kindest value, unless the assigned value lies beyond it.
    if (bound := bound_of(result)) and (assigned.value <= own.value) == (bound in "<≤"):
        scores = {}
    passed_over = "z" if sigma and proficiency.prefers_z_prime(assigned, sigma) else "z_prime"
    return {
        "assigned": float(assigned.value),
        "u_assigned": None if assigned.u is None else float(assigned.u),
        "sigma": None if sigma is None else float(sigma),
        "participants": participants,
        "difference": float(own.value - assigned.value),
        "scores": {name: float(value) for name, value in scores.items()},
        "signals": {
            name: proficiency.signal(name, value)
            for name, value in scores.items()
            if name != passed_over
        },
    }


def signal_of(outcome: Outcome) -> str:
    """The worst of the signals. A bound that the assigned value bears out has none."""
    return max(outcome["signals"].values(), key=Signal.values.index, default=Signal.NONE.value)


def recompute(score: ProficiencyScore) -> str:
    """A sentence on the first stored score that does not follow from its figures, or nothing."""
    if score.outcome is None:
        return ""
    try:
        outcome = outcome_of(score)
    except ValidationError:
        return _("%(record)s cannot be worked out again from what is stored.") % {"record": score}
    stored = {**score.outcome, "signal": score.signal}
    if fault := difference(score, stored, {**outcome, "signal": signal_of(outcome)}):
        return fault
    if score.signal == Signal.ACTION and score.in_use and not score.nonconformities.exists():
        return _("It calls for action, but has no record of nonconforming work.")
    return ""


def _assigned(score: ProficiencyScore) -> tuple[Figure, Decimal | None, int | None]:
    """The assigned value and σ_pt in the result's unit, and how many results gave them."""
    unit = unit_of(score.result)
    typed_unit = score.unit or unit

    def spread(typed: str) -> Decimal | None:
        return units.convert_difference(Decimal(typed), typed_unit, unit) if typed else None

    sigma = spread(score.sigma)
    if score.round.kind == Kind.PROVIDER:
        value = units.convert(Decimal(score.assigned), typed_unit, unit)
        return Figure(value, spread(score.uncertainty), Decimal(score.k)), sigma, None
    ours = (item.result for item in same_material(score) if not bound_of(item.result))
    values = [units.convert(printed_value(result), unit_of(result), unit) for result in ours]
    values += [units.convert(Decimal(typed), typed_unit, unit) for typed in score.others]
    agreed = proficiency.consensus(sorted(values))
    if not (sigma or agreed.s):
        raise Refused(_("Too many results are equal to estimate σ_pt. Give it."), "sigma")
    return agreed.assigned, sigma or agreed.s, len(values)


def _own_figure(result: Result, assigned: Decimal) -> Figure:
    """Of an interval that is not symmetric, the side that faces the assigned value counts."""
    value, calculation = printed_value(result), result.calculation
    reported, uncertainty = calculation.reported, calculation.uncertainty
    if not (calculation.is_ordinary and reported and reported.U and uncertainty):
        return Figure(value)
    U = Decimal(reported.U)
    if reported.ends:
        U = abs(Decimal(reported.ends[assigned > value]) - value)
    return Figure(value, U, to_decimal(uncertainty.k))
