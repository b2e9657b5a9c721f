"""What a kind of import expects, and the rows that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.models import Role, User


@dataclass(frozen=True)
class Field:
    """A column that an import expects. Its header may be its name, its label or an alias."""

    name: str
    label: str
    kind: Literal["text", "number", "day", "moment"] = "text"
    required: bool = False
    unit: str = ""
    aliases: tuple[str, ...] = ()
    # Whether a cell may be a bound, such as "<0.01".
    takes_less_than: bool = False


@dataclass
class Row:
    """A row's typed values by field, with its number in the file."""

    number: int
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, order=True)
class Fault:
    """What is wrong, and where. Row 0 is the file as a whole."""

    row: int
    column: str
    message: str

    def __str__(self) -> str:
        place = [_("Row %(n)s") % {"n": self.row}] if self.row else []
        place += [_("column “%(name)s”") % {"name": self.column}] if self.column else []
        return f"{', '.join(place)}: {self.message}" if place else self.message


class AtCell(ValidationError):
    """A refusal that belongs to one field of one row."""

    def __init__(self, row: Row, name: str, message: str) -> None:
        super().__init__(message)
        self.row, self.name = row, name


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

    @abstractmethod
    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        """Save one item, and return a line about it and whether it is new."""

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
