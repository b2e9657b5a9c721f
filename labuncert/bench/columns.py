"""What exports of titres and results hold."""

from decimal import Decimal
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.pages.exports import Column
from labuncert.methods import wording


def _printed(record: Any, name: str) -> Decimal | None:
    """The reported value or U. A limit such as "< 0.01" is no value, so it gives None."""
    reported = record.calculation.reported
    figure = reported and not reported.bound and getattr(reported, name)
    # An interval that is not symmetric has its ends, and no ±.
    return Decimal(figure) if figure and not (name == "U" and reported.ends) else None


def _end(record: Any, index: int) -> Decimal | None:
    reported = record.calculation.reported
    return Decimal(reported.ends[index]) if reported and reported.ends else None


def _has_value(record: Any) -> bool:
    """A curve has no one value, and a reading such as "<0.01" is only a bound."""
    calculation = record.calculation
    return not calculation.curve and getattr(calculation.reported, "why", "") != "reading"


def _standard_uncertainty(record: Any) -> Any:
    return getattr(record.calculation.uncertainty, "u", None) if _has_value(record) else None


def _readings(record: Any) -> str:
    return " | ".join(
        " ".join(f"{symbol}={typed}" for symbol, typed in portion.readings.items())
        + (f" ({gettext('excluded')})" if portion.excluded else "")
        for portion in record.typed_portions
    )


_FIGURES: tuple[Column, ...] = (
    (_("Result"), lambda record: record.statement),
    (_("Value"), lambda record: _printed(record, "value")),
    ("±", lambda record: _printed(record, "U")),
    (_("Unit"), lambda record: record.calculation.measurand.unit),
    (
        _("Uncertainty"),
        lambda r: wording.qualifier(r.calculation.reported, r.calculation.uncertainty),
    ),
    (_("Unrounded value"), lambda record: record.calculation.value if _has_value(record) else None),
    (_("Standard uncertainty"), _standard_uncertainty),
    (_("Readings"), _readings),
    "status",
    "measured_at",
    "analyst",
)
TITRES = ("number", "titrant", "method", *_FIGURES, "valid_until", "kind")
RESULTS = (
    "number",
    "sample",
    (_("Material"), lambda result: result.sample.material),
    "version",
    (_("Quantity"), lambda result: result.quantity),
    *_FIGURES,
    (_("Conformity"), lambda result: (judgement := result.judgement) and judgement.state[1]),
    "titre",
    "approved_at",
    (_("Interval from"), lambda result: _end(result, 0)),
    (_("Interval to"), lambda result: _end(result, 1)),
    (_("Customer"), lambda result: result.sample.customer),
    (_("Sampling point"), lambda result: result.sample.point),
    (_("Sampling time"), lambda result: result.sample.sampling_time),
)
