"""A calculation with made-up figures, to try a definition before it is published."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, refusing
from labuncert.core.fields import decimal_text, reading_text, split_numbers
from labuncert.metrology.certificates import StatedUncertainty

from .calculation import TRIAL, Calculation, Portion, Source, Term
from .definition import Definition
from .evaluation import evaluate
from .stages import DETERMINATION, MAX_PORTIONS, SHARED, Input, Origin, Stage, StageName
from .terms import as_titre

# For each stage and input: {"trial": its values as typed, "trial_u": their uncertainty}.
Figures = Mapping[str, Mapping[str, Mapping[str, str]]]


@dataclass(frozen=True)
class Trial:
    """A stage's trial calculation, or the message that says why there is none."""

    calculation: Calculation | None = None
    obstacle: str = ""


def try_out(definition: Definition, figures: Figures) -> dict[StageName, Trial]:
    """Calculate each shared stage and each result. The definition must have no errors.

    What comes from another method is given as a trial value with its u.
    """
    run = _Run(_without_borrowed_curves(definition), figures)
    names = *(stage.key for stage in definition.shared_stages), *definition.results
    return {name: run.trial(name) for name in names}


def _without_borrowed_curves(definition: Definition) -> Definition:
    """A trial lacks another method's standards, so what is read off them is typed, as a result."""
    content = definition.dump()
    for item in content[DETERMINATION]["inputs"]:
        if item["source"] == Origin.CURVE and item.get("method") in definition.methods_used:
            item["source"] = Origin.RESULT
    return Definition.read(content)


@dataclass
class _Run:
    definition: Definition
    figures: Figures
    done: dict[StageName, Trial] = field(default_factory=dict)

    def trial(self, name: StageName) -> Trial:
        if name not in self.done:
            try:
                with refusing():
                    self.done[name] = Trial(self.calculate(name))
            except ValidationError as error:
                self.done[name] = Trial(obstacle=" ".join(error.messages))
        return self.done[name]

    def calculate(self, name: StageName) -> Calculation:
        stage, figures = self.definition.stage(name), self.figures.get(name.partition("/")[0], {})
        columns: dict[str, list[str]] = {}
        parameters: dict[str, str] = {}
        sources: dict[str, Source] = {}
        for item in stage.inputs:
            if item.source in SHARED and item.method in (None, self.definition.code):
                sources[item.symbol] = self.own_stage(item)
                continue
            typed = figures.get(item.symbol, {})
            read = (
                reading_text
                if item.per_portion and stage.takes_less_than(item.symbol)
                else decimal_text
            )
            values = [read(cell) for cell in split_numbers(typed.get("trial", ""))]
            if not values and (item.value is None or item.per_portion):
                raise Refused(_("Give %(symbol)s a trial value."), symbol=item.symbol)
            if item.per_portion:
                columns[item.symbol] = values[:MAX_PORTIONS]
            elif item.source == Origin.PARAMETER and values:
                parameters[item.symbol] = values[0]
            if item.source in (Origin.READING, Origin.CRM) or item.is_measured_apart:
                value = Decimal(values[0]) if values and not item.per_portion else item.value
                sources[item.symbol] = _stand_in(item, value, Decimal(typed.get("trial_u") or 0))
        portions = _portions(stage, columns)
        return evaluate(
            self.definition, name, portions=portions, parameters=parameters, sources=sources
        )

    def own_stage(self, item: Input) -> Source:
        calculation = self.trial(item.stage).calculation
        if calculation is None or calculation.value is None:
            raise Refused(
                _("It needs a trial of the stage that gives %(symbol)s."), symbol=item.symbol
            )
        return as_titre(calculation, f"{TRIAL}stage:{item.stage}")


def _stand_in(item: Input, value: Decimal | None, u: Decimal) -> Source:
    """A certificate, or another method's measurement, with the trial u."""
    if item.is_measured_apart:
        record = f"{TRIAL}{item.method}:{item.stage}:{item.output}"
        terms = (Term(key=(record, "", ""), contribution=float(u)),)
        return Source(record=record, value=value, unit=item.unit, u=float(u), terms=terms)
    # One record for each kind of instrument, as only readings on the same one can share an error.
    record = f"{TRIAL}{item.source}:{item.instrument or item.component}"
    statement = StatedUncertainty(item.unit, a=u)
    return Source(record=record, statement=statement, value=value, unit=item.unit)


def _portions(stage: Stage, columns: Mapping[str, list[str]]) -> list[Portion]:
    """A single value serves every portion."""
    count = max([stage.portions, *map(len, columns.values())])
    columns = {s: values * count if len(values) == 1 else values for s, values in columns.items()}
    return [
        Portion(readings={symbol: values[n] for symbol, values in columns.items() if values[n:]})
        for n in range(count)
    ]
