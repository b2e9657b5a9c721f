"""How readings that were kept earlier, perhaps by someone else, join an entry. Nothing writes.

The test is dated by its last reading. Each earlier one keeps its own analyst, time and instrument.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.fields import reading_text
from labuncert.core.models import User
from labuncert.core.templatetags.figures import localised
from labuncert.methods.calculation import LESS_THAN, Portion, number_in
from labuncert.methods.stages import Determination, Stage
from labuncert.registry.models import Instrument

from .entry import Entry, answer_field, cell_field, instrument_field, parameter_field
from .models import Result, Sample, Titre, WorksheetRow
from .models.worksheet import CellKey, KeptReading


def open_row(sample: Sample | None, method_id: int) -> WorksheetRow | None:
    """The sample's unfinished row for that method, if it has one."""
    if sample is None:
        return None
    return sample.worksheet_rows.filter(method=method_id, status=WorksheetRow.Status.OPEN).first()


def cells_of(portions: Sequence[Portion]) -> dict[CellKey, str]:
    """The readings of these portions, by their places."""
    return {
        (number, symbol): text
        for number, portion in enumerate(portions, 1)
        for symbol, text in portion.readings.items()
    }


def saved_cells(results: Iterable[Result]) -> dict[CellKey, str]:
    """The readings that these results hold, by their places."""
    return {key: x for result in results for key, x in cells_of(result.typed_portions).items()}


def is_same(one: str | None, other: str | None) -> bool:
    """Whether two readings are one figure, as 31.5 and 31.50 are."""
    if not (one and other):
        return False
    first, second = (
        (x.startswith(LESS_THAN), number_in(x)) for x in map(reading_text, (one, other))
    )
    return first == second


def with_kept(
    entry: Entry,
    row: WorksheetRow | None,
    whole: Determination,
    by: User,
    results: Iterable[Result] = (),
) -> Entry:
    """The entry, with the origins of those of its readings that the row holds.

    `results` are those that it continues.
    """
    if row is None:
        return entry
    typed, columns = cells_of(entry.portions), {item.symbol: item for item in whole.columns}
    used = [r for r in row.kept if r.symbol in columns and is_same(r.text, typed.get(r.key))]
    if not used:
        return entry
    new = typed.keys() - {reading.key for reading in used} - saved_cells(results).keys()
    kinds_read_now = {columns[symbol].instrument for _number, symbol in new if symbol in columns}
    instruments = dict(entry.instruments)
    for reading in used:
        item = columns[reading.symbol]
        if item.unit != reading.unit:
            raise Refused(
                _("The method's units have changed since this row was begun. Discard the row.")
            )
        if reading.instrument:
            if item.instrument in kinds_read_now:
                require_same_instrument(reading, item.instrument, entry)
            instruments[item.instrument] = Instrument(pk=reading.instrument)
    portions = [
        portion.model_copy(
            update={"taken": {r.symbol: r.taken for r in used if r.portion == number}}
        )
        for number, portion in enumerate(entry.portions, 1)
    ]
    entry = with_settings(entry, row, whole, by)
    shared = entry.shared
    # A titre that was chosen counts once a portion was finished with it.
    if any(portion.taken.keys() >= columns.keys() for portion in portions):
        shared = {s: Titre(pk=key) for s, key in row.shared.items()} | entry.chosen_for(whole)
    return replace(entry, portions=portions, instruments=instruments, shared=shared)


def require_repeated(row: WorksheetRow | None, entry: Entry, stages: Iterable[Stage]) -> None:
    """Refuse an entry that contradicts or leaves out one of the row's readings for these stages."""
    if row is None:
        return
    typed = cells_of(entry.portions)
    symbols = {item.symbol for stage in stages for item in stage.columns}
    for reading in row.kept:
        if reading.symbol in symbols and not is_same(reading.text, typed.get(reading.key)):
            advice = _("Include that reading, or change or discard it on the worksheet first.")
            raise Refused(f"{describe(reading)} {advice}")


def require_same_instrument(reading: KeptReading, kind: str, entry: Entry) -> None:
    """Refuse an entry that names another instrument of that kind: a result rests on one."""
    chosen = entry.instruments.get(kind)
    if chosen and chosen.pk != reading.instrument:
        raise Refused(
            _("This row was begun on %(code)s. Use and choose that one, or discard the row."),
            instrument_field(kind),
            code=reading.instrument_code,
        )


def with_settings(entry: Entry, row: WorksheetRow, whole: Determination, by: User) -> Entry:
    """The entry with the row's parameters and answers. Another analyst's are not overruled."""
    if any(reading.taken.by != by.pk for reading in row.kept):
        text = _("This row was begun with “%(value)s”. Set the same.")
        for symbol, value in row.parameters.items():
            if not is_same(value, entry.parameters.get(symbol, value)):
                raise Refused(text, parameter_field(symbol), value=localised(value))
        for number, question in enumerate(whole.questions, 1):
            answer = row.answers.get(question.text)
            if answer and answer != entry.answers.get(question.text, answer):
                raise Refused(text, answer_field(number), value=_(answer))
    return replace(
        entry, parameters=row.parameters | entry.parameters, answers=row.answers | entry.answers
    )


def left_standing(
    row: WorksheetRow | None,
    entry: Entry,
    replaces: Mapping[CellKey, str],
    saved: Collection[CellKey],
) -> list[KeptReading]:
    """The row's readings that the entry neither changes nor clears.

    `replaces` is what the writer knows each cell to hold. Any other change is refused.
    """
    typed, kept = cells_of(entry.portions), row.kept if row else []
    standing, faults = [], {}
    for reading in kept:
        text = typed.get(reading.key)
        if replaces.get(reading.key) == reading.text and text != reading.text:
            continue
        if is_same(text, reading.text) or not (text or reading.key in replaces):
            standing.append(reading)
        else:
            faults[cell_field(*reading.key)] = describe(reading)
    for key in replaces.keys() - {reading.key for reading in kept} - set(saved):
        if is_same(typed.get(key), replaces[key]):
            faults[cell_field(*key)] = _("This reading has since been discarded.")
    if faults:
        raise ValidationError(faults)
    return standing


def describe(reading: KeptReading) -> str:
    """A sentence that says who entered a reading, and when."""
    return _("%(name)s entered %(symbol)s = %(value)s for portion %(n)s at %(time)s.") % {
        "name": reading.taken.name,
        "symbol": reading.symbol,
        "value": localised(reading.text),
        "n": reading.portion,
        "time": localize(timezone.localtime(reading.taken.at)),
    }


def with_drafts_instruments(entry: Entry, draft: Result) -> Entry:
    """The entry with the instruments of a draft's unfinished portions, unless it reads more."""
    kinds = {item.symbol: item.instrument for item in draft.stage.columns}
    rows = zip(draft.typed_portions, draft.calculation.rows, strict=True)
    begun = {kinds[s] for portion, row in rows if row.value is None for s in portion.readings}
    new = cells_of(entry.portions).keys() - saved_cells([draft]).keys()
    if not (finished := begun - {kinds.get(symbol) for _number, symbol in new}):
        return entry
    own = {kind: item for kind, item in Entry.of(draft).instruments.items() if kind in finished}
    return replace(entry, instruments=entry.instruments | own)
