"""A layout's rows as typed values, with every fault placed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import error_message, refusing
from labuncert.core.fields import DayField, MomentField, decimal_text
from labuncert.files import dates
from labuncert.methods.calculation import LESS_THAN
from labuncert.metrology import units
from labuncert.metrology.decimals import plain
from labuncert.metrology.errors import InputError

from .fields import TIME, Fault, Field, Row
from .layout import Layout, is_unit, unit_in

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|count|end"
    r"|итого|всего|среднее|разом|усього|всього|середнє)\b\W*",
    re.IGNORECASE,
)


@dataclass
class Reader:
    """Turns a layout's cells into typed rows, and collects the faults and skipped lines."""

    layout: Layout
    fields: list[Field]
    # Values for fields that have no column.
    constants: Mapping[str, str]
    order: dates.Order | None
    faults: list[Fault] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    asks_order: bool = False
    units: dict[str, str] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)

    def column(self, name: str) -> str:
        """The header of a field's column, or the field's name if it has none."""
        index = self.layout.columns.get(name)
        return name if index is None else self.layout.headers[index] or name

    def rows(self) -> list[Row]:
        """The rows of data. There are none if the columns or the order of dates are at fault."""
        self._check_columns()
        if self.faults:
            return []
        body = self._body()
        dated = [item.name for item in self.fields if item.kind in ("day", "moment")]
        figures = [item.name for item in self.fields if item.kind == "number"]
        self.marks = {
            m for _n, cells in body for f in figures for m in ".," if m in self._cell(cells, f)
        }
        try:
            shown = dates.settle_order(
                self._cell(cells, name) for _n, cells in body for name in dated
            )
        except InputError as error:
            self.faults.append(Fault(0, "", error_message(error)))
            return []
        self.order = shown or self.order
        if not body:
            self.faults.append(Fault(0, "", _("There are no rows of data under the header.")))
        return [self._row(number, cells) for number, cells in body]

    def _check_columns(self) -> None:
        layout = self.layout
        for item in self.fields:
            if item.name in layout.contested:
                self.faults.append(
                    Fault(
                        0, item.name, _("Two columns could be this one. Rename one, or match it.")
                    )
                )
            elif (
                item.required
                and item.name not in layout.columns
                and not self.constants.get(item.name)
            ):
                headers = ", ".join(filter(None, layout.headers))[:300]
                self.faults.append(
                    Fault(
                        0,
                        item.name,
                        _("It is missing. The header has: %(found)s.") % {"found": headers},
                    )
                )
            elif item.name in layout.columns and item.kind == "number":
                self.units[item.name] = unit_in(layout.headers[layout.columns[item.name]], item)

    def _body(self) -> list[tuple[int, list[str]]]:
        """Without a row of units, comments, repeated headers and the footer. Each is reported."""
        body = list(self.layout.rows)
        figures = [item.name for item in self.fields if item.kind == "number"]
        if body and all(is_unit(cell.strip("()[]")) for cell in body[0][1] if cell):
            cells = body[0][1]
            if stated := {
                name: unit.strip("()[]") for name in figures if (unit := self._cell(cells, name))
            }:
                self.units |= stated
                del body[0]
        aside = set()
        for number, cells in reversed(body):
            filled = [cell for cell in cells if cell]
            no_figures = len(filled) <= 2 and not any(self._own(cells, name) for name in figures)
            if not (no_figures or _SUMMARY.fullmatch(filled[0]) or filled[0].startswith("#")):
                break
            aside.add(number)
        kept = []
        for number, cells in body:
            comment = cells[0].startswith("#") and not any(
                self._own(cells, name) for name in figures
            )
            footer = number in aside and (comment or not cells[0].startswith("#"))
            if comment or footer or cells == self.layout.headers:
                self.skipped.append((number, " ".join(cells)[:100]))
            else:
                kept.append((number, cells))
        return kept

    def _own(self, cells: list[str], name: str) -> str:
        """The row's cell for a field, or "" if the field has no column."""
        index = self.layout.columns.get(name, len(cells))
        return cells[index] if index < len(cells) else ""

    def _cell(self, cells: list[str], name: str) -> str:
        """The row's cell for a field, or the field's constant if it has no column."""
        return (
            self._own(cells, name)
            if name in self.layout.columns
            else self.constants.get(name, "").strip()
        )

    def _row(self, number: int, cells: list[str]) -> Row:
        row = Row(number)
        extra = cells[len(self.layout.headers) :]
        # Most often a decimal comma in a comma-separated file, which would shift the figures.
        if any(re.match(r"[-+]?[.,]?\d", cell) for cell in extra):
            message = _(
                "It has more cells than the header. Is a decimal comma not in quotation marks?"
            )
            self.faults.append(Fault(number, "", message))
            return row
        for item in self.fields:
            text = self._cell(cells, item.name)
            try:
                if text:
                    row.values[item.name] = self._value(item, text, cells)
                elif item.required:
                    raise ValidationError(_("The cell is empty."))
            except ValidationError as error:
                self.asks_order |= isinstance(error.__cause__, dates.AmbiguousDate)
                self.faults.append(Fault(number, self.column(item.name), " ".join(error.messages)))
        return row

    def _value(self, item: Field, text: str, cells: list[str]) -> Any:
        if item.kind == "text":
            return text
        with refusing():
            if item.takes_less_than and text.startswith(LESS_THAN):
                return LESS_THAN + self._number(item, text.removeprefix(LESS_THAN).strip())
            if item.kind == "number":
                return self._number(item, text)
            if item.kind == "day":
                return DayField().clean(dates.to_iso(text, self.order)[:10])
            if clock := self._cell(cells, TIME):
                text = f"{dates.to_iso(text, self.order)[:10]} {clock}"
            iso = dates.to_iso(text, self.order)
        if ":" not in iso:
            raise ValidationError(_("It has a date but no time of day."))
        return MomentField().clean(iso)

    def _number(self, item: Field, text: str) -> str:
        unit = self.units.get(item.name, "")
        if (
            (match := re.fullmatch(r"(.*\d) ?([^\d\s.,].*)", text))
            and is_unit(match[2])
            and item.unit
        ):
            text, unit = match[1], match[2]
        if len(self.marks) > 1 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            raise ValidationError(
                _("The file has both points and commas, so “%(text)s” is unclear.") % {"text": text}
            )
        text = decimal_text(text)
        if not (unit and item.unit) or units.convert(Decimal(1), unit, item.unit) == 1:
            return text
        return decimal_text(plain(units.convert(Decimal(text), unit, item.unit)))
