"""An approved characterisation's stored figures, worked out again from its equation."""

from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import refusing
from labuncert.registry import statements
from labuncert.registry.models import Calibration

from ..figures import difference, issued_bodies
from ..models import Characterisation
from . import services
from .bodies import CharacterisationReport


def recompute(work: Characterisation) -> str:
    """A sentence on the first stored figure that does not follow from the equation, or nothing.

    It covers each report issued, and the entry that approval made in the instrument's register.
    """
    if not work.approved_at:
        return ""
    try:
        with refusing():
            return difference_from(work, services.report(work)) or _in_register(work)
    except (ValidationError, LookupError, TypeError, ValueError, AttributeError):
        return _("%(record)s cannot be worked out again from what is stored.") % {"record": work}


def difference_from(work: Characterisation, body: CharacterisationReport) -> str:
    """A sentence on the first figure in which an issued report departs from this body."""
    if not work.approved_at:
        return ""
    reports = issued_bodies(work)
    if not reports:
        return _("%(record)s is approved, but has no report.") % {"record": work}
    faults = (
        difference(name, _figures(issued), _figures(body)) for name, issued in reports.items()
    )
    return next(filter(None, faults), "")


def _figures(body: CharacterisationReport) -> dict[str, object]:
    """A report without its words, which are in the language of its issue."""
    whole = dict(body)
    figures = {key: whole[key] for key in ("equation", "valid_until", "across") if key in whole}
    return figures | {
        "coefficients": {line["symbol"]: line["value"] for line in body.get("coefficients", ())},
        "errors": [value for _name, value, _unit in body.get("errors", ())],
    }


def _in_register(work: Characterisation) -> str:
    entries = Calibration.objects.filter(basis=work.reference)
    if not entries:
        return _("%(record)s is approved, but is not in the instrument's register.") % {
            "record": work
        }
    expected = _entry(work, statements.dump(services.statement_of(work.equation)))
    faults = (difference(entry, _entry(entry, entry.figures), expected) for entry in entries)
    return next(filter(None, faults), "")


def _entry(record: Calibration | Characterisation, figures: dict[str, Any]) -> dict[str, Any]:
    # Loading restores the defaults that a dump leaves out, so a lost key shows too.
    statement = statements.load(figures)
    response = statement.response
    return {
        "instrument": record.instrument_id,
        "valid_until": record.valid_until,
        "unit": statement.unit,
        "response": response and asdict(response) | {"nonlinearity": float(response.nonlinearity)},
    }
