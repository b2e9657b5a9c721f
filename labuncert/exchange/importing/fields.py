"""What a kind of import expects, and the rows that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import total_ordering
from typing import Any, ClassVar, Literal, Self

from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.core.models import Role, User

# The field that is joined to the date, for files that keep the two apart.
TIME = "time"


@dataclass(frozen=True)
class Field:
    """A column that an import expects. Its header may be its name, its label or an alias."""

    name: str
    label: str
    kind: Literal["text", "number", "day", "moment", "flag"] = "text"
    required: bool = False
    unit: str = ""
    aliases: tuple[str, ...] = ()
    # Whether a cell may be a bound, such as "<0.01".
    takes_less_than: bool = False
    # What a cell speaks of. An item's code and details may stand in its first row only, and
    # portions may stand side by side.
    of: Literal["code", "item", "row", "portion"] = "item"
    # Another field whose column does instead of this one's.
    unless: str = ""
    # The field that gives this one's unit, row by row.
    unit_from: str = ""
    in_template: bool = True


@total_ordering
@dataclass(frozen=True)
class Fault:
    """What is wrong, and where. Row 0 is the whole sheet, which has no name if it is alone."""

    row: int
    column: str
    message: str
    sheet: str = ""

    def __lt__(self, other: "Fault") -> bool:
        return (self.sheet, *astuple(self)) < (other.sheet, *astuple(other))

    def __str__(self) -> str:
        place = [_place(self.sheet, self.row)] if self.sheet or self.row else []
        place += [_("column “%(name)s”") % {"name": self.column}] if self.column else []
        return f"{capfirst(', '.join(place))}: {self.message}" if place else self.message


@dataclass
class Row:
    """A row's typed values by field, with its place in the file."""

    number: int
    values: dict[str, Any] = field(default_factory=dict)
    sheet: str = ""
    # Each field's column, as the file calls it.
    headers: Mapping[str, str] = field(default_factory=dict)
    # Whether its code is only taken from the row above.
    lacks_code: bool = False

    @property
    def place(self) -> str:
        """Its sheet and number, for the middle of a sentence."""
        return _place(self.sheet, self.number)

    def fault(self, name: str, message: str) -> Fault:
        """A fault in this row's cell for a field, or in the whole row if `name` is empty."""
        return Fault(self.number, self.headers.get(name) or name, message, self.sheet)


Reason = Literal["hidden", "not-data", "no-table"]


@dataclass
class LeftOut:
    """Rows from `first` to `last` that are not imported, or a whole sheet if those are 0."""

    sheet: str
    first: int
    last: int
    reason: Reason
    text: str = ""

    def __str__(self) -> str:
        why = {
            "hidden": _("%(place)s: hidden, and left out."),
            "not-data": _("%(place)s: not data, and left out."),
            "no-table": _("%(place)s: no table of this kind, and left out."),
        }[self.reason]
        place = _place(self.sheet, self.first, self.last)
        return f"{capfirst(why % {'place': place})} {self.text}".strip()


def _place(sheet: str, row: int, last: int = 0) -> str:
    parts = [_("sheet “%(name)s”") % {"name": sheet}] if sheet else []
    if last > row:
        parts.append(_("rows %(first)s to %(last)s") % {"first": row, "last": last})
    elif row:
        parts.append(_("row %(n)s") % {"n": row})
    return ", ".join(parts)


class AtCell(ValidationError):
    """A refusal that belongs to one field of one row."""

    def __init__(self, row: Row, name: str, message: str) -> None:
        super().__init__(message)
        self.row, self.name, self.fault = row, name, row.fault(name, message)


class Importer(ABC):
    """One kind of import. Rows with the same `key` make one item."""

    role: ClassVar[Role]
    by: User

    @property
    @abstractmethod
    def scope(self) -> str:
        """Names what the columns mean, for remembering their match."""

    @abstractmethod
    def fields(self) -> list[Field]:
        """The columns that this import expects."""

    @abstractmethod
    def key(self, row: Row) -> Hashable:
        """What the rows of one item have in common."""

    @property
    def portions(self) -> int:
        """How many portions an item needs."""
        return 1

    def items(self, rows: list[Row]) -> list[list[Row]]:
        """The items that the rows of one `key` make. Raises AtCell where that is unclear."""
        return [rows]

    @abstractmethod
    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        """Save one item, and return a line about it and whether it is new.

        This is first called in a rehearsal, in which services check all and save nothing.
        """

    def expect(self, items: list[list[Row]]) -> None:  # noqa: B027
        """Read together what `save` will need for these items."""

    def store(self) -> bool:
        """Store what the rehearsal planned. False asks for every item to be saved again instead."""
        return False

    def report(self) -> None:  # noqa: B027
        """Add to the lines what depends on all the items, be they stored or only planned."""

    def anew(self) -> Self:
        """The same import, with nothing read or planned yet."""
        return replace(self)  # type: ignore[type-var]

    def place(self, name: str, rows: list[Row]) -> tuple[Row, str]:
        """The cell to which a service's refusal of a field belongs."""
        return rows[0], name

    def finish(self) -> None:  # noqa: B027
        """Do whatever must wait until the last item is saved."""

    def remarks(self) -> list[str]:
        """What is allowed, but what the user should check before confirming."""
        return []


def agreed(rows: list[Row], name: str) -> Any:
    """The one value that an item's rows give for a field, or None."""
    filled = [row for row in rows if name in row.values]
    for row in filled:
        if str(row.values[name]).casefold() != str(filled[0].values[name]).casefold():
            raise AtCell(
                row,
                name,
                _("It differs from row %(n)s of the same item.") % {"n": filled[0].number},
            )
    return filled[0].values[name] if filled else None
