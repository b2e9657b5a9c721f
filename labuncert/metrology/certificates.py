"""What a certificate states about uncertainty and errors of indication."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from .characterisation import Response
from .decimals import plain, to_decimal
from .distributions import DIVISORS, Distribution
from .errors import InputError
from .errors import gettext_noop as _
from .intervals import Interval
from .units import convert, convert_difference, is_mass_or_volume

Table = tuple[tuple[Decimal, Decimal], ...]


@dataclass(frozen=True)
class SubRange:
    """A permissible error over part of the range: absolute, or in percent of the reading."""

    low: Decimal
    high: Decimal
    limit: Decimal
    relative: bool = False
    includes_low: bool = True

    @property
    def interval(self) -> Interval:
        return Interval(self.low, self.high, self.includes_low)

    def at(self, reading: Decimal) -> Decimal:
        """The permissible error at a reading, in the reading's unit."""
        return self.limit * abs(reading) / 100 if self.relative else self.limit


@dataclass(frozen=True)
class StatedUncertainty:
    """An uncertainty as stated: a, a + b·|reading|, a table, sub-ranges, or a response.

    The stated figure is U with its `k`, or the half-width of a `distribution`. It and the errors
    are in `unit`, and readings in `reading_unit`.
    """

    unit: str
    a: Decimal = Decimal(0)
    b: Decimal = Decimal(0)
    table: Table = ()
    kind: Literal["expanded", "error-bound", "tolerance"] = "expanded"
    k: Decimal = Decimal(1)
    distribution: Distribution = Distribution.NORMAL
    dof: Decimal | None = None
    reading_unit: str = ""
    errors: Table = ()
    apply_corrections: bool = False
    sub_ranges: tuple[SubRange, ...] = ()
    response: Response | None = None

    @property
    def degrees_of_freedom(self) -> float:
        return math.inf if self.dof is None else float(self.dof)

    def stated(self, reading: Decimal, unit: str) -> Decimal:
        """U or the half-width at a reading given in `unit`, in the statement's own unit."""
        if self.response:
            return to_decimal(self.response.u(convert(reading, unit, self.unit)))
        if self.sub_ranges:
            return self._permissible(convert(reading, unit, self.unit))
        if self.table:
            return self._look_up(self.table, reading, unit)
        if self.b:
            return self.a + self.b * abs(convert(reading, unit, self.reading_unit))
        return self.a

    def u(self, reading: Decimal, unit: str) -> float:
        """The standard uncertainty at a reading, both in `unit`.

        >>> StatedUncertainty("mg", a=Decimal("0.17"), k=Decimal(2)).u(Decimal("0.5"), "g")
        8.5e-05
        """
        stated = convert_difference(self.stated(reading, unit), self.unit, unit)
        return float(stated) / DIVISORS.get(self.distribution, float(self.k))

    def error(self, reading: Decimal, unit: str) -> Decimal | None:
        """The error of indication (indicated − true) at a reading, both in `unit`."""
        if not self.errors:
            return None
        try:
            return convert_difference(self._look_up(self.errors, reading, unit), self.unit, unit)
        except InputError:
            # Errors that are not corrected do not limit the readings.
            if self.apply_corrections:
                raise
            return None

    @property
    def leaves_errors(self) -> bool:
        """Whether it lists errors of indication that readings are not corrected for."""
        return not self.apply_corrections and any(error for _reading, error in self.errors)

    @property
    def errors_from_zero(self) -> Table:
        """The errors, with none at zero for a mass or volume: a balance or burette is zeroed."""
        return (self.with_zero_point() if is_mass_or_volume(self.reading_unit) else self).errors

    def error_left(self, reading: Decimal, unit: str) -> tuple[Decimal, bool]:
        """The error in an uncorrected reading, in `unit`, and whether the points reach it.

        Beyond them it is the nearest point's, so that it is never just left out.
        """
        points, x = self.errors_from_zero, convert(reading, unit, self.reading_unit)
        nearest = min(max(x, points[0][0]), points[-1][0])
        error = self._look_up(points, nearest, self.reading_unit)
        return convert_difference(error, self.unit, unit), nearest == x

    def with_zero_point(self) -> "StatedUncertainty":
        """Reaching down to a reading of zero, which has no error and the first point's U."""
        zero, errors, table = Decimal(0), self.errors, self.table
        if errors and errors[0][0] > 0:
            errors = ((zero, zero), *errors)
        if table and table[0][0] > 0:
            table = ((zero, table[0][1]), *table)
        return replace(self, errors=errors, table=table)

    def corrected(self, reading: Decimal, unit: str) -> Decimal:
        """The reading less its error of indication, in `unit`, if corrections are applied."""
        return reading - (self.error(reading, unit) or 0) if self.apply_corrections else reading

    def require_covers(self, reading: Decimal, unit: str) -> None:
        """Refuse a reading at which the certificate gives no figure."""
        self.stated(reading, unit)
        self.error(reading, unit)

    def _permissible(self, reading: Decimal) -> Decimal:
        for item in self.sub_ranges:
            if reading in item.interval:
                return item.at(reading)
        raise InputError(
            _("The instrument is not verified at this level, only for %(ranges)s %(unit)s."),
            ranges="; ".join(str(item.interval) for item in self.sub_ranges),
            unit=self.unit,
        )

    def _look_up(self, table: Table, reading: Decimal, unit: str) -> Decimal:
        """Interpolate linearly. A certificate says nothing beyond its points."""
        x = convert(reading, unit, self.reading_unit)
        for (x0, y0), (x1, y1) in pairwise(table):
            if x0 <= x <= x1:
                return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        raise InputError(
            _("%(reading)s %(unit)s is outside the calibrated points, %(low)s to %(high)s."),
            reading=plain(to_decimal(float(x))),
            unit=self.reading_unit,
            low=plain(table[0][0]),
            high=plain(table[-1][0]),
        )
