"""An accepted value, and what it was worked out from."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Literal

from labuncert.metrology import budget
from labuncert.metrology.formula import parse

from .calculation import Key, Source
from .definition import Definition
from .stages import (
    DETERMINATION,
    STANDARDISATION,
    Component,
    Input,
    Origin,
    SharedStage,
    Stage,
    StageName,
)


@dataclass(frozen=True)
class Evidence:
    """What a budget is made from: the inputs' values in their own units, and their sources."""

    definition: Definition
    stage_name: StageName
    values: Mapping[str, float | tuple[float, ...]]
    # Mean readings before correction, at which certificates are looked up.
    indications: Mapping[str, Decimal]
    sources: Mapping[str, Source]
    value: float
    median: bool
    rules: int

    @cached_property
    def stage(self) -> Stage:
        return self.definition.stage(self.stage_name)

    def series(self, symbol: str) -> tuple[float, ...]:
        """An input's value in each portion, or its one value if they share it."""
        value = self.values[symbol]
        return value if isinstance(value, tuple) else (value,)

    @cached_property
    def means(self) -> dict[str, float]:
        return {name: budget.mean(self.series(name)) for name in self.values}

    @cached_property
    def sensitivities(self) -> Mapping[str, float]:
        """The formula's derivative by each input, at the inputs' means."""
        return parse(self.stage.formula).gradient(self.means)

    def key(self, item: Input | Component) -> Key:
        """The key that tells which results share an input's error.

        A certificate's error is shared by its users, and a method's by all its results.
        """
        method = f"method:{self.definition.code}"
        if not isinstance(item, Input):
            return method, self.stage_name, item.symbol
        if item.source == Origin.READING:
            return self.reading_key(self.sources[item.symbol], item.symbol)
        if item.symbol in self.sources:
            # One certified value has one error, whichever titre it serves.
            stage = STANDARDISATION if isinstance(self.stage, SharedStage) else DETERMINATION
            return self.sources[item.symbol].record, stage, item.symbol
        own = item.source in (Origin.TYPED, Origin.PARAMETER)
        return "" if own else method, self.stage_name.partition("/")[0], item.symbol

    def reading_key(self, certificate: Source, symbol: str) -> Key:
        """The key of a reading's error. A stage's outputs have their readings in common."""
        name = "(all readings)" if self.stage.shared_errors else symbol
        return certificate.record, self.stage_name.partition("/")[0], name

    @property
    def is_of_curve(self) -> bool:
        """Whether this is the mean standard of a curve, and no result in itself."""
        return isinstance(self.stage, SharedStage) and self.stage.kind == Origin.CURVE

    @property
    def format(self) -> Literal[1, 2]:
        return self.definition.format_number

    def is_unstated(self, item: Input) -> bool:
        """Whether an input has no uncertainty, though the method does not say that it is exact.

        A method says so with an uncertainty of 0, or by giving the number itself.
        """
        if item.source in (Origin.TITRE, Origin.BLANK):
            return not self.sources[item.symbol].u
        if item.uncertainty or item.source not in (Origin.TYPED, Origin.PARAMETER):
            return False
        return item.value is None or self.values[item.symbol] != float(item.value)
