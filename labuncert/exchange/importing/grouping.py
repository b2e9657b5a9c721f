"""Which rows of readings make one result."""

from collections.abc import Callable, Hashable, Iterator
from datetime import timedelta
from functools import cached_property

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.bench.assessment import assess_test
from labuncert.bench.entry import Entry
from labuncert.bench.models import Point, Result, Sample
from labuncert.bench.services.rounds import find_sample
from labuncert.core.errors import Refused
from labuncert.core.records.lookalikes import fold
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.registry.models import Crm

from .fields import AtCell, Row

# In a row's values: the CRM of which it is a control.
CONTROL = "control of"
# Portions that follow one another this soon, each with its own time, are one series.
_SERIES = timedelta(minutes=30)
# Portions this far apart are more likely of two samples.
_APART = timedelta(hours=2)


class Grouping:
    """Tells the rows of one sample from those of another with the same code. It only reads."""

    def __init__(self, method: Method, entry: Callable[[list[Row]], Entry]) -> None:
        self.method, self.entry = method, entry
        self.version = version_in_force(method)
        self.stage = self.version.definition.determination

    @cached_property
    def points(self) -> set[str]:
        return {fold(code) for code in Point.objects.values_list("code", flat=True)}

    @cached_property
    def crms(self) -> dict[str, list[Crm]]:
        alike: dict[str, list[Crm]] = {}
        for crm in Crm.objects.all():
            alike.setdefault(fold(crm.code), []).append(crm)
        return alike

    def sample_key(self, row: Row) -> Hashable:
        """A point's code names another sample every round, so the row's time tells which."""
        code, moment = str(row.values.get("sample", "")), row.values.get("measured_at")
        if not moment or not (fold(code) in self.points or "://" in code):
            return code
        try:
            sample = find_sample(code, moment)
        except Refused:
            # Kept apart, to be refused at this very row.
            return code, moment
        return sample.code if sample else code

    def items(self, rows: list[Row]) -> list[list[Row]]:
        """The results that one code's rows make: a control for each run of a CRM, or else one.

        Raises AtCell where the rows look like two samples.
        """
        if crm := self._crm(rows[0]):
            for row in rows:
                row.values[CONTROL] = crm
            runs = list(self._controls(rows))
            for run in runs:
                self._require_codes(run)
                self._require_no_copy(run)
            return runs
        self._require_codes(rows)
        for n in range(1, len(rows)):
            if self._starts_anew(rows[:n], rows[n:]):
                message = _(
                    "“%(code)s” was already measured in %(place)s. If this is another sample, "
                    "give it a code of its own. If it is a further portion, put it with the "
                    "others, under the same time."
                )
                names = {"code": rows[0].values["sample"], "place": rows[0].place}
                raise AtCell(rows[n], "sample", message % names)
        self._require_no_copy(rows)
        return [rows]

    def _require_codes(self, rows: list[Row]) -> None:
        """A spare row with no code may be a mean or another sample, unless a pair is called for."""
        needed = self.stage.portions
        spare = next((row for row in rows[needed:] if row.lacks_code), None)
        if spare and (len(rows) != needed + 2 or self._is_finished(rows[:needed])):
            message = _(
                "The cell is empty, and “%(code)s” above already has its portions. Write the "
                "code here, even if it is the same."
            )
            raise AtCell(spare, "sample", message % {"code": spare.values["sample"]})

    def _require_no_copy(self, rows: list[Row]) -> None:
        """Portions that were pasted twice would count as twice as many, and shrink U."""
        half, readings = len(rows) // 2, [self._readings(row) for row in rows]
        # Readings that are all the same may well be true repeats.
        if readings[:half] == readings[half:] and any(x != readings[0] for x in readings):
            message = _("These readings repeat those from %(place)s on. Remove the copy.")
            raise AtCell(rows[half], "sample", message % {"place": rows[0].place})

    def _crm(self, row: Row) -> Crm | None:
        code = row.values["sample"]
        if not (alike := self.crms.get(fold(code))):
            return None
        # A sample may have the same code. It is meant if it waits for this test, or had it then.
        if sample := Sample.objects.filter(code=code).first():
            times = sample.results.filter(method=self.method).values_list("measured_at", flat=True)
            if not times or row.values["measured_at"] in times:
                return None
        if exact := [crm for crm in alike if crm.code == code or len(alike) == 1]:
            return exact[0]
        raise AtCell(row, "sample", _("“%(code)s” is not on record.") % {"code": code})

    def _controls(self, rows: list[Row]) -> Iterator[list[Row]]:
        """A pair that disagrees is a failed control, which a later pair must not average away."""
        run = rows[:1]
        for row in rows[1:]:
            gap = _gap(run[-1], row)
            is_full = len(run) >= self.stage.portions
            if is_full and not gap and _is_set_apart(run, row):
                message = _("This control has the time of that in %(place)s. Give it its own time.")
                raise AtCell(row, "measured_at", message % {"place": run[0].place})
            if gap >= _APART or (is_full and (gap or row.sheet != run[-1].sheet)):
                yield run
                run = []
            run.append(row)
        yield run

    def _starts_anew(self, earlier: list[Row], later: list[Row]) -> bool:
        row, gap = later[0], _gap(earlier[-1], later[0])
        same_sheet = row.sheet == earlier[-1].sheet
        is_second_set = len(later) >= self.stage.portions and _is_set_apart(earlier, row)
        if (same_sheet and not gap and not is_second_set) or not self._readings(row).keys() & {
            symbol for other in earlier for symbol in self._readings(other)
        }:
            return False
        if len(earlier) < self.stage.portions:
            return gap >= _APART or (not same_sheet and self._is_copy(row, earlier))
        times = [other.values["measured_at"] for other in (*earlier, *later)]
        if gap < _SERIES and len(set(times)) == len(times):
            return False
        if self._is_copy(row, earlier):
            return True
        stored = Result.objects.filter(
            method=self.method, sample__code=row.values["sample"], measured_at=min(times)
        )
        return not stored.exists() and (gap >= _APART or self._is_finished(earlier))

    def _readings(self, row: Row) -> dict[str, str]:
        symbols = (item.symbol for item in self.stage.columns)
        return {symbol: row.values[symbol] for symbol in symbols if symbol in row.values}

    def _is_copy(self, row: Row, earlier: list[Row]) -> bool:
        return any(
            not _gap(other, row) and self._readings(other) == self._readings(row)
            for other in earlier
        )

    def _is_finished(self, rows: list[Row]) -> bool:
        """Whether these portions give a result, and so call for no more."""
        try:
            assessments = assess_test(self.version, self.entry(rows))
        except ValidationError:
            # Saving names the fault.
            return False
        return all(item.calculation and item.calculation.value is not None for item in assessments)


def _is_set_apart(earlier: list[Row], row: Row) -> bool:
    """Whether portions that stand together, in one row or in adjoining ones, end before this."""
    if len(earlier) < 2 or row.sheet != earlier[-1].sheet:
        return False
    step = earlier[-1].number - earlier[-2].number
    return step <= 1 and row.number - earlier[-1].number > step


def _gap(first: Row, second: Row) -> timedelta:
    gap: timedelta = second.values["measured_at"] - first.values["measured_at"]
    return abs(gap)
