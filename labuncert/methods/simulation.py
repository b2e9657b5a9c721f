"""The Monte Carlo check of a stored budget, and its picture."""

import math

from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.templatetags.records import after_comma
from labuncert.metrology import budget
from labuncert.metrology.monte_carlo import Simulation, simulate

from .calculation import Calculation
from .steps import Step
from .trials import model_of
from .uncertainty import with_components


def budget_of(calculation: Calculation) -> budget.Budget | None:
    """The stored budget in the form that a simulation takes, or None if there is none."""
    table, whole = calculation.budget, calculation.uncertainty
    if table is None or whole is None or calculation.value is None:
        return None
    extra = [line.symbol for line in table.lines if line.origin is None]
    return budget.Budget(
        formula=with_components(calculation.formula, extra),
        value=calculation.value,
        replicates=(),
        inputs={
            line.symbol: budget.Line(
                line.value,
                line.u,
                line.dof or math.inf,
                line.distribution,
                line.sensitivity or 0.0,
                line.contribution,
            )
            for line in table.lines
        },
        correlations=table.correlations,
        u_b=table.u_b,
        dof_b=table.dof_b or math.inf,
        u_r=table.u_r,
        dof_r=table.dof_r or math.inf,
        u=whole.u,
        dof=whole.dof or math.inf,
        p=whole.p,
        k=whole.k,
        U=whole.U,
    )


def simulated(
    step: Step, evaluated: budget.Budget, trials: int, seed: int, histogram: bool = False
) -> Simulation:
    """Check a measurement's budget. Format 1 draws its own lines, and format 2 its whole chain."""
    model = model_of(step) if step.calculation.format > 1 else None
    return simulate(evaluated, trials, seed, model=model, histogram=histogram)


def interval(calculation: Calculation, evaluated: budget.Budget) -> tuple[float, float]:
    """The ends of the stored coverage interval."""
    lopsided = calculation.uncertainty.ends if calculation.uncertainty else None
    return lopsided or (evaluated.value - evaluated.U, evaluated.value + evaluated.U)


def histogram(calculation: Calculation, evaluated: budget.Budget, simulation: Simulation) -> str:
    """An SVG of the simulated distribution against the budget's curve, with both intervals."""
    from scipy import stats

    measurand = calculation.measurand
    plot = charts.axes(measurand.symbol + after_comma(measurand.unit), _("Probability density"))
    edges = simulation.edges
    plot.stairs(simulation.density, edges, fill=True, color=charts.PALE, label=_("Monte Carlo"))
    curve = stats.t.pdf(edges, min(evaluated.dof, 1e9), evaluated.value, evaluated.u)
    plot.plot(edges, curve, color=charts.BLUE, label=_("GUM curve"))
    stated = _("Budget") if calculation.uncertainty and calculation.uncertainty.ends else "y ± U"
    for ends, colour, style, label in (
        ((simulation.low, simulation.high), charts.AMBER, "-", _("Monte Carlo interval")),
        (interval(calculation, evaluated), charts.BLUE, "--", stated),
    ):
        plot.axvline(ends[0], color=colour, linestyle=style, label=label)
        plot.axvline(ends[1], color=colour, linestyle=style)
    return charts.svg(plot, _("The simulated distribution against the budget's."))
