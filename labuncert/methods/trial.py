"""A calculation with made-up figures, to try a definition before it is published."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, refusing
from labuncert.core.fields import decimal_text, split_numbers
from labuncert.metrology.certificates import StatedUncertainty

from .calculation import Calculation, Portion, Source
from .definition import Definition
from .evaluation import evaluate
from .stages import MAX_PORTIONS, Origin, StageName
from .terms import as_titre

# For each stage and input: {"trial": its values as typed, "trial_u": their uncertainty}.
Figures = Mapping[str, Mapping[str, Mapping[str, str]]]


@dataclass(frozen=True)
class Trial:
    """A stage's trial calculation, or the message that says why there is none."""

    calculation: Calculation | None = None
    obstacle: str = ""


def try_out(definition: Definition, figures: Figures) -> dict[StageName, Trial]:
    """Calculate each stage with the trial figures. The definition must have no errors."""
    trials: dict[StageName, Trial] = {}
    for name in definition.stages:
        titre = trials.get("standardisation", Trial()).calculation
        try:
            with refusing():
                trials[name] = Trial(_stage(definition, name, figures.get(name, {}), titre))
        except ValidationError as error:
            trials[name] = Trial(obstacle=" ".join(error.messages))
    return trials


def _stage(
    definition: Definition,
    name: StageName,
    figures: Mapping[str, Mapping[str, str]],
    titre: Calculation | None,
) -> Calculation:
    stage = definition.stage(name)
    columns: dict[str, list[str]] = {}
    parameters: dict[str, str] = {}
    sources: dict[str, Source] = {}
    for item in stage.inputs:
        typed = figures.get(item.symbol, {})
        values = [decimal_text(cell) for cell in split_numbers(typed.get("trial", ""))]
        if item.source == Origin.TITRE:
            if titre is None or titre.value is None:
                raise Refused(_("It needs a trial titre first."))
            sources[item.symbol] = as_titre(titre, "trial")
        elif not values and (item.value is None or item.per_portion):
            raise Refused(_("Give %(symbol)s a trial value."), symbol=item.symbol)
        elif item.per_portion:
            columns[item.symbol] = values[:MAX_PORTIONS]
        elif item.source == Origin.PARAMETER and values:
            parameters[item.symbol] = values[0]
        if item.source in (Origin.READING, Origin.CRM):
            statement = StatedUncertainty(item.unit, a=Decimal(typed.get("trial_u") or 0))
            value = Decimal(values[0]) if values else item.value
            sources[item.symbol] = Source(statement=statement, value=value, unit=item.unit)
    # A single value serves every portion.
    count = max(stage.portions, *map(len, columns.values()))
    columns = {s: values * count if len(values) == 1 else values for s, values in columns.items()}
    portions = [
        Portion(readings={symbol: values[n] for symbol, values in columns.items() if values[n:]})
        for n in range(count)
    ]
    return evaluate(definition, name, portions=portions, parameters=parameters, sources=sources)
