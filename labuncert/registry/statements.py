"""Certificates' figures: as they are stored, checked and put into words."""

from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from pydantic import Field, TypeAdapter

from labuncert.core.errors import Refused, refusing
from labuncert.core.templatetags.figures import estimate, number
from labuncert.core.templatetags.unit_symbols import unit_symbol
from labuncert.files.schema import Number, Positive, Schema
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty, SubRange
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR, Distribution

MAX_POINTS = 200

DISTRIBUTIONS = {
    Distribution.NORMAL: gettext_lazy("normal"),
    Distribution.RECTANGULAR: gettext_lazy("rectangular"),
    Distribution.TRIANGULAR: gettext_lazy("triangular"),
    Distribution.ARCSINE: gettext_lazy("arcsine"),
}

_STATEMENT = TypeAdapter(StatedUncertainty)


class CertifiedValue(Schema):
    """A CRM's value for one component.

    `uncertainty` is U with its `k`; with no k, it is an error bound at P = 0.95.
    """

    component: str = Field(min_length=1, max_length=100)
    value: Number
    unit: str
    uncertainty: Positive
    k: Positive | None = None
    dof: Positive | None = None

    @property
    def statement(self) -> StatedUncertainty:
        return StatedUncertainty(
            self.unit,
            a=self.uncertainty,
            kind="expanded" if self.k else "error-bound",
            k=self.k or Decimal(str(ERROR_BOUND_FACTOR)),
            dof=self.dof,
        )

    def __str__(self) -> str:
        return f"{number(self.value)} {self.unit}; {describe(self.statement)}"


def load(stored: dict[str, Any]) -> StatedUncertainty:
    """A certificate's figures, from their stored JSON."""
    return _STATEMENT.validate_python(stored)


def dump(statement: StatedUncertainty) -> dict[str, Any]:
    """A certificate's figures as JSON to store, without defaults."""
    return dict(_STATEMENT.dump_python(statement, mode="json", exclude_defaults=True))


def check(statement: StatedUncertainty, instrument_unit: str) -> None:
    """Refuse figures that could not serve this instrument."""
    with refusing("unit"):
        units.convert(Decimal(1), statement.unit, instrument_unit)
    if statement.b or statement.table or statement.errors:
        with refusing("reading_unit"):
            units.convert(Decimal(1), statement.reading_unit, instrument_unit)
    for field, figure in (("a", statement.a), ("b", statement.b)):
        if figure < 0:
            raise Refused(_("An uncertainty cannot be negative."), field)
    if any(U <= 0 for _reading, U in statement.table):
        raise Refused(_("Each uncertainty must be above zero."), "table")
    if not (statement.a or statement.b or statement.table):
        raise Refused(_("The uncertainty must be above zero."), "a")
    for field, positive in (("k", statement.k), ("dof", statement.dof)):
        if positive is not None and positive <= 0:
            raise Refused(_("The number must be above zero."), field)
    for field, table in (("table", statement.table), ("points", statement.errors)):
        if table and not 2 <= len(table) <= MAX_POINTS:
            raise Refused(_("Give from 2 to %(limit)s points."), field, limit=MAX_POINTS)
        if any(a[0] >= b[0] for a, b in pairwise(table)):
            raise Refused(_("Each reading may be listed only once."), field)


def permissible(sub_range: SubRange, unit: str) -> str:
    """A sub-range's permissible error as text, with the range to which it applies."""
    size = f"{number(sub_range.limit)} {_('% of the reading') if sub_range.relative else unit}"
    return f"± {size} ({sub_range.interval.text(number)} {unit})"


def describe(statement: StatedUncertainty) -> str:
    """A certificate's uncertainty as one line of text, such as "U = 0.17 mg, k = 2"."""
    # The unit one is left out, because "0.004 1" reads as 0.0041.
    unit = "" if statement.unit == "1" else unit_symbol(statement.unit)
    if response := statement.response:
        return _("characterised from %(low)s to %(high)s, δₙ = %(share)s") % {
            "low": number(response.low),
            "high": f"{number(response.high)} {unit}",
            "share": estimate(response.nonlinearity, 3),
        }
    if statement.sub_ranges:
        return "; ".join(permissible(item, unit) for item in statement.sub_ranges)
    if statement.table:
        size = _("by reading, in %(unit)s") % {"unit": unit}
    elif statement.b:
        per = f"/({unit_symbol(statement.reading_unit)})" if statement.reading_unit else ""
        size = f"({number(statement.a)} + {number(statement.b)}·x{per}) {unit}"
    else:
        size = f"{number(statement.a)} {unit}"
    size = size.rstrip()
    if statement.kind == "tolerance":
        text = f"± {size}, {DISTRIBUTIONS[statement.distribution]}"
    elif statement.kind == "error-bound":
        text = f"Δ = {size}, P = {number('0.95')}"
    else:
        text = f"U{'' if statement.table else ' ='} {size}, k = {number(statement.k)}"
    return text + (f", ν = {number(statement.dof)}" if statement.dof else "")
