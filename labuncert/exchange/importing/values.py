"""One cell's typed value. What is unclear raises ValidationError, and is never guessed."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.fields import DayField, MomentField, decimal_text
from labuncert.files import dates
from labuncert.files.cells import UNCALCULATED, Broken, Dated, Figure, Typed
from labuncert.methods.calculation import LESS_THAN
from labuncert.metrology import units
from labuncert.metrology.decimals import plain

from . import words
from .fields import Field
from .headers import fits, is_unit, spelt_unit

_WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s.,].*)")
# A number that is already as we store it.
_BARE = re.compile(r"(0|[1-9][0-9]{0,15})(\.[0-9]{1,15})?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Conventions:
    """What a file as a whole shows of how it writes dates and numbers."""

    order: dates.Order | None = None
    # The decimal marks of the numbers that it has as text.
    marks: set[str] = field(default_factory=set)
    # Whether commas part its cells, and no number shows that they are also its decimal mark.
    doubts_commas: bool = False

    def __post_init__(self) -> None:
        # The forms' own rules on years and clock changes, applied once to each text.
        self._day, self._moment = cache(DayField().clean), cache(MomentField().clean)

    def iso(self, cell: str) -> str:
        """A date in ISO 8601, with its time of day if it has one."""
        require_value(cell)
        if isinstance(cell, Dated) and "-" in cell.held:
            return cell.held
        return _to_iso(held(cell), self.order)

    def day(self, cell: str) -> date:
        """A cell's date."""
        day: date = self._day(self.iso(cell)[:10])
        return day

    def day_and_clock(self, dated: str, timed: str) -> tuple[str, str]:
        """In ISO 8601, and empty if not given. Either cell may hold one of them, or both."""
        day = clock = ""
        for cell in filter(None, (dated, timed)):
            require_value(cell)
            own_day, own_clock = "", clock_of(cell) if cell is timed or ":" in held(cell) else None
            if not own_clock and cell is timed and len(held(cell)) < len("18.03.25"):
                text = _("“%(text)s” is not a time of day. Write it as 10:15.")
                raise ValidationError(text % {"text": cell})
            if not own_clock:
                own_day, _space, own_clock = self.iso(cell).partition(" ")
            if own_clock and clock[:5] not in ("", "00:00", own_clock[:5]):
                raise ValidationError(_("Its time differs from that in the column of times."))
            day, clock = own_day or day, own_clock or clock
        return day, clock

    def moment(self, day: str, clock: str) -> datetime:
        """The moment of a date and a time in ISO 8601, in the laboratory's zone unless stated."""
        moment: datetime = self._moment(f"{day} {clock}")
        return moment

    def number(self, item: Field, cell: str, unit: str, target: str) -> str:
        """A cell's number in the `target` unit. It is in `unit`, unless it names its own."""
        require_value(cell)
        if isinstance(cell, Dated):
            raise ValidationError(
                _("The spreadsheet has made this number a date, “%(text)s”. Type it again.")
                % {"text": cell}
            )
        text, bound = held(cell), ""
        if item.takes_less_than and text.startswith(LESS_THAN):
            text, bound = text.removeprefix(LESS_THAN).strip(), LESS_THAN
        if not (unit or bound) and _BARE.fullmatch(text) and len(self.marks) < 2:
            return text
        if (target or item.unit_from) and (own := unit_of(text, target)):
            text, unit = text.removesuffix(own).strip(), own
        if len(self.marks) > 1 and not isinstance(cell, Figure) and THOUSANDS.fullmatch(text):
            raise ValidationError(
                _("The file has both points and commas, so “%(text)s” is unclear.") % {"text": text}
            )
        if self.doubts_commas and "," in text and THOUSANDS.fullmatch(text):
            message = _("The comma in “%(text)s” may part thousands. Write it with no comma.")
            raise ValidationError(message % {"text": text})
        text = decimal_text(text.replace(" ", "") if _GROUPED.fullmatch(text) else text)
        if not unit or not (target or item.unit_from or is_unit(unit)):
            return bound + text
        size = units.convert(Decimal(1), unit := spelt_unit(unit, target), target)
        if size == 1:
            return bound + text
        # A percentage beside mg/kg, or beside no unit, may as well be a relative figure.
        if (item.unit_from or not target) and "%" in (unit, target):
            raise ValidationError(
                _("It is in “%(unit)s”, but “%(target)s” is needed. Give it in that unit.")
                % {"unit": unit, "target": target or "1"}
            )
        value = Decimal(text)
        converted = units.convert(value, unit, target)
        # A power of ten moves the point, and neither adds nor drops a trailing zero.
        shifted = value.scaleb(size.adjusted())
        return bound + decimal_text(plain(shifted if shifted == converted else converted))


def held(cell: str) -> str:
    """What a cell holds, which for text is what it shows."""
    return cell.held if isinstance(cell, Typed) else cell


def unit_of(text: str, target: str) -> str:
    """The unit that follows a number, or ""."""
    match = _WITH_UNIT.fullmatch(text)
    return match[2] if match and (is_unit(match[2]) or fits(match[2], target)) else ""


def clock_of(cell: str) -> str | None:
    """The time of day in a cell that has no date, or None."""
    return _to_clock(held(cell))


def flag(cell: str) -> bool:
    """A cell's yes or no, in any language."""
    for answer, spelt in ((True, ("yes", "true", "1")), (False, ("no", "false", "0"))):
        if cell.casefold() in {*spelt, *words.spellings(spelt[0])}:
            return answer
    raise ValidationError(_("Write yes or no."))


def require_value(cell: str) -> None:
    """Refuse a formula's error, and a formula that was never calculated."""
    if cell is UNCALCULATED:
        raise ValidationError(
            _("Its formula has no saved value. Open the file in a spreadsheet, and save it again.")
        )
    if isinstance(cell, Broken):
        raise ValidationError(_("The cell shows the error %(text)s.") % {"text": cell})


_to_iso, _to_clock = lru_cache(1000)(dates.to_iso), lru_cache(2000)(dates.to_clock)
