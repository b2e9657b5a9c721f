"""A stored measurement with those under it, for working the whole chain out again."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from .calculation import Calculation, Key
from .stages import Origin, Stage, StageName
from .terms import named
from .uncertainty import REPEATABILITY


@dataclass(frozen=True)
class Step:
    """`used` has its sources by symbol, apart from a result that has been changed since."""

    record: str
    stage_name: StageName
    stage: Stage
    calculation: Calculation
    used: Mapping[str, "Step"]

    @property
    def outgrew_validation(self) -> bool:
        """Whether its budget took the place of a validated figure, which is then its first term."""
        return any(note.code == "beyond-bound" for note in self.calculation.notes)

    @property
    def repeatability_key(self) -> Key:
        return self.record, self.stage_name, REPEATABILITY

    @cached_property
    def keys(self) -> dict[str, Key]:
        """The key of each uncertain line that is not another measurement's, by its symbol."""
        table, whole = self.calculation.budget, self.calculation.uncertainty
        if table is None or whole is None:
            return {}
        lines = [line for line in table.lines if line.u]
        if self.calculation.format > 1:
            return {line.symbol: named(line.key, self.record) for line in lines if line.key}
        # Format 1's lines name no keys, but its terms are in their order.
        keys, place = {}, int(self.outgrew_validation)
        for line in lines:
            if line.origin == Origin.TITRE:
                place += len(self.calculation.sources[line.symbol].terms)
            else:
                keys[line.symbol] = named(whole.terms[place].key, self.record)
                place += 1
        return keys

    def erratum_factor(self, symbol: str) -> float:
        """By how much an erratum multiplied that source. Only a titre's is ever other than 1."""
        own = self.used[symbol].calculation.value if symbol in self.used else None
        return round(float(self.calculation.sources[symbol].value or 0) / own, 12) if own else 1.0
