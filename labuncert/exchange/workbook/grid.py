"""A sheet that is written a row at a time."""

from decimal import Decimal
from typing import Any

from openpyxl.styles import Alignment, Font, PatternFill

from labuncert.files.writing import Cell, put
from labuncert.metrology.certificates import StatedUncertainty, Table

# Stands for infinite degrees of freedom in the sums.
ENDLESS = "1E+300"


class Live(str):
    """A formula of ours. Any other text is written as text."""

    __slots__ = ()


class Grid:
    """The rows of one sheet."""

    def __init__(self, sheet: Any) -> None:
        self.sheet, self.row = sheet, 0

    def add(self, *cells: Cell, heading: bool = False) -> int:
        """Write the next row, and return its number."""
        self.row += 1 + (heading and self.row > 0)
        for column, value in enumerate(cells, 1):
            cell = self.sheet.cell(self.row, column)
            if isinstance(value, Live):
                cell.value = f"={value}"
            else:
                put(cell, value)
            if heading:
                cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=column > 1)
            elif isinstance(value, Decimal):
                cell.fill = PatternFill("solid", fgColor="FFF8DC")
        return self.row

    def labelled(self, label: str, value: Cell, unit: str = "") -> str:
        """Write a labelled value, and return its cell."""
        return f"$B${self.add(label, value, unit)}"

    def outside(self, cell: str) -> str:
        """One of its cells, as another sheet names it."""
        return f"'{self.sheet.title}'!{cell}"

    def table(self, title: str, statement: StatedUncertainty, points: Table) -> tuple[int, int]:
        """Write a certificate's table, and return its first and last rows."""
        self.add(title, statement.reading_unit, statement.unit, heading=True)
        rows = [self.add(None, x, y) for x, y in points]
        return rows[0], rows[-1]

    def show_as_dof(self, row: int, column: int) -> None:
        """Let a cell show endless degrees of freedom as ∞."""
        self.sheet.cell(row, column).number_format = '[>1000000000]"∞";0.0'

    def endless(self) -> str:
        """Write infinite degrees of freedom, and return their cell."""
        cell = self.labelled("ν", Live(ENDLESS))
        self.show_as_dof(self.row, 2)
        return cell
