"""The rows of a shift's worksheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from labuncert.core.models import User
from labuncert.core.templatetags.figures import number
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import MAX_PORTIONS, Input, Stage

from . import selectors
from .entry import cell_field
from .models import Order, Result, Sample
from .standing import Examination, examine_all

ROWS = 40
MOST_LISTED = 200
SHIFT = timedelta(hours=12)


@dataclass(frozen=True)
class Cell:
    """One reading's place in a row, with its saved text if it has any."""

    portion: int
    item: Input
    saved: str

    @property
    def name(self) -> str:
        """The name of its form field."""
        return cell_field(self.portion, self.item.symbol)


@dataclass(frozen=True)
class SheetRow:
    """A row of the worksheet: blank, a waiting sample, or an examined result."""

    stage: Stage
    sample: Sample | None = None
    examination: Examination | None = None
    order: Order | None = None

    @property
    def result(self) -> Result | None:
        return self.examination.result if self.examination else None

    @property
    def certified(self) -> str:
        """A control sample's certified value, where the method names one component."""
        crm, component = self.sample and self.sample.crm, getattr(self.stage, "component", "")
        value = crm.value_of(component, timezone.localdate()) if crm else None
        return f"{number(value.value)} {value.unit}" if value else ""

    @property
    def lines(self) -> Iterator[list[Cell | None]]:
        """The readings, a line for each set of portions. A failed pair adds a line."""
        saved = [p.readings for p in self.result.typed_portions] if self.result else []
        count = per_line = self.stage.portions
        if self.result:
            calculation = self.result.calculation
            done = sum(row.value is not None for row in calculation.rows)
            count = min(
                max(len(saved), done + calculation.needed * self.result.is_draft), MAX_PORTIONS
            )
        saved += [{}] * (count - len(saved))
        for first in range(0, count, per_line):
            yield [
                Cell(n + 1, item, saved[n].get(item.symbol, "")) if n < count else None
                for n in range(first, first + per_line)
                for item in self.stage.columns
            ]


def rows(version: MethodVersion, user: User) -> list[SheetRow]:
    """The analyst's drafts and this shift's results, the waiting samples, and then blank rows."""
    stage = version.definition.determination
    recent = Q(measured_at__gte=timezone.now() - SHIFT, status__in=Result.CURRENT)
    own = selectors.results().filter(method=version.method_id, analyst=user)
    results = {*own.filter(recent)[:MOST_LISTED], *own.filter(status__in=Result.DRAFTS)[:ROWS]}
    listed = [
        SheetRow(stage, result.sample, examination)
        for examination in examine_all(sorted(results, key=lambda result: result.pk))
        if (result := examination.result).stage.columns == stage.columns
        and not (result.variant and result.is_draft)
    ]
    waiting = selectors.worklist().filter(method=version.method_id)[:MOST_LISTED]
    listed += [SheetRow(stage, order.sample, order=order) for order in waiting]
    return listed + [SheetRow(stage)] * max(ROWS - len(listed), 1)
