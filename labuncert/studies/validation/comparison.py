"""The study's uncertainty beside the one that the method now gives."""

from labuncert.bench.models import Result
from labuncert.methods import checks
from labuncert.methods.levels import level_at
from labuncert.methods.selectors import published_definitions
from labuncert.methods.trial import try_out
from labuncert.metrology.rounding import round_significant

from ..models import Study
from .bodies import Comparison, MethodUncertainty, TotalFindings

RESULTS_SEARCHED = 500
# How far from the study's level a budget may lie, as a share of that level.
NEAR = 0.2


def compare(study: Study, level: float, total: TotalFindings) -> Comparison | None:
    """The study's standard uncertainty beside the method's at this level, if it has one."""
    u = total["s_total"]
    method = _method_at(study, level, total["delta"] / u if u else total["K"])
    if method is None:
        return None
    optimistic = round_significant(u, 2) > round_significant(method["u"], 2)
    return {**method, "optimistic": optimistic, "ratio": u / method["u"] if method["u"] else None}


def _method_at(study: Study, level: float, K: float) -> MethodUncertainty | None:
    version = study.method.current
    if version is None or version.definition.determination.outputs:
        return None
    validated = version.definition.determination.validated
    if validated and (figure := level_at(validated.levels, level)):
        # An error bound is divided by the study's own Δ/u, so that like is set beside like.
        bound = validated.kind == "error-bound"
        u = float(figure.at(level)) / (K if bound else float(validated.k))
        return {"source": f"{version}, {'Δ/K' if bound else 'U/k'}", "value": level, "u": u}
    latest = Result.objects.filter(version=version, status__in=Result.CURRENT)[:RESULTS_SEARCHED]
    budgets = [(result.number, result.calculation) for result in latest]
    if not checks.errors(version.definition, published_definitions()) and (
        trial := try_out(version.definition, version.trial)["determination"].calculation
    ):
        budgets.append((str(version), trial))
    near: list[MethodUncertainty] = [
        {"source": name, "value": calculation.value, "u": calculation.uncertainty.u}
        for name, calculation in budgets
        if calculation.value is not None
        and calculation.uncertainty
        and calculation.uncertainty.kind == "budget"
        and abs(calculation.value - level) <= NEAR * level
    ]
    return min(near, key=lambda item: abs(item["value"] - level), default=None)
