"""A certificate's XML, as the first values of the certificate form."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.errors import InputError
from labuncert.registry.forms import initial_figures
from labuncert.registry.models import Instrument
from labuncert.registry.statements import MAX_POINTS

from .quantities import NAMESPACES, Values, values_of

MAX_BYTES = 10 * 2**20
MAX_QUANTITIES = 1000
_ROLES = {
    "error": ("measurementerror", "errorofindication", "indicationerror", "deviation"),
    "reading": ("measuredvalue", "measurementvalue", "indicationvalue", "indication"),
    "reference": ("referencevalue", "nominalvalue"),
}


@dataclass
class Understood:
    """What was read from a certificate: the form's first values, and notes for the user."""

    initial: dict[str, Any] = field(default_factory=dict)
    # Whatever could not be interpreted, or was not used.
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def noting(self, what: str) -> Iterator[None]:
        """Turn an InputError in the block into a note about `what`."""
        try:
            yield
        except InputError as error:
            self.notes.append(f"{what}: {error_message(error)}")


def read_certificate(data: bytes, instrument: Instrument) -> Understood:
    """Read a certificate's XML for an instrument. A file that is no DCC 3 is refused."""
    root, understood = _parse(data), Understood()
    _administrative(root, instrument, understood)
    quantities = [
        quantity
        for data_element in root.iterfind(".//dcc:results/dcc:result/dcc:data", NAMESPACES)
        for quantity in _quantities(data_element)
    ]
    if len(quantities) > MAX_QUANTITIES:
        raise Refused(
            _("A certificate may have %(limit)s quantities."), "upload", limit=MAX_QUANTITIES
        )
    series: dict[str, list[Values]] = {role: [] for role in _ROLES}
    for quantity in quantities:
        name = _name(quantity)
        kinds = [kind.rpartition("_")[2].lower() for kind in quantity.get("refType", "").split()]
        role = next((role for role, known in _ROLES.items() if set(kinds) & set(known)), None)
        if role is None:
            understood.notes.append(
                _("“%(name)s” is of a kind that labuncert does not use.") % {"name": name}
            )
            continue
        with understood.noting(name):
            series[role].append(values_of(quantity, instrument.unit))
    with understood.noting(_("Results")):
        _figures(series, instrument.unit, understood)
    if root.find(".//dcc:influenceCondition", NAMESPACES) is not None:
        understood.notes.append(_("Its influence conditions stay in the file only."))
    return understood


def _parse(data: bytes) -> Element:
    if len(data) > MAX_BYTES:
        raise Refused(
            _("The file is too large: the limit is %(limit)s MB."),
            "upload",
            limit=MAX_BYTES // 2**20,
        )
    try:
        root = fromstring(data.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise Refused(
            _("The file declares a DTD or entities, which a certificate may not."), "upload"
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise Refused(
            _("The file is not well-formed XML: %(cause)s."), "upload", cause=error
        ) from None
    if root.tag != f"{{{NAMESPACES['dcc']}}}digitalCalibrationCertificate":
        raise Refused(_("This is not a Digital Calibration Certificate."), "upload")
    if not root.get("schemaVersion", "").strip().startswith("3."):
        raise Refused(_("Only version 3 of the certificate's schema can be read."), "upload")
    return root


def _administrative(root: Element, instrument: Instrument, understood: Understood) -> None:
    def text(path: str) -> str:
        return " ".join(root.findtext(f"dcc:administrativeData/{path}", "", NAMESPACES).split())

    due = [
        statement.findtext("dcc:date", "", NAMESPACES).strip()
        for statement in root.iterfind(".//dcc:statements/dcc:statement", NAMESPACES)
        if "recalibration" in statement.get("refType", "").lower()
    ]
    understood.initial["number"] = text("dcc:coreData/dcc:uniqueIdentifier")
    understood.initial["issuer"] = text(
        "dcc:calibrationLaboratory/dcc:contact/dcc:name/dcc:content"
    )
    for name, label, written in (
        ("calibrated_on", _("Calibrated on"), text("dcc:coreData/dcc:endPerformanceDate")),
        ("valid_until", _("Last valid day"), next(iter(due), "")),
    ):
        with suppress(ValueError):
            understood.initial[name] = date.fromisoformat(written[:10])
        if name not in understood.initial:
            understood.notes.append(
                _("%(what)s: the certificate gives no such date. Enter it.") % {"what": label}
            )
    items = root.iterfind(".//dcc:items//dcc:identification/dcc:value", NAMESPACES)
    serials = [(item.text or "").strip() for item in items]
    if instrument.serial_number not in serials:
        understood.notes.append(
            _("It names %(items)s, not this instrument's serial number %(serial)s.")
            % {"items": ", ".join(serials)[:300] or "—", "serial": instrument.serial_number}
        )


def _quantities(data: Element) -> Iterator[Element]:
    """Those of the result itself, in lists to any depth, and not those of its metadata."""
    waiting = list(data)[::-1]
    while waiting:
        element = waiting.pop()
        if element.tag.endswith("}list"):
            waiting += list(element)[::-1]
        elif element.tag.endswith("}quantity"):
            yield element


def _name(quantity: Element) -> str:
    names = quantity.findall("dcc:name/dcc:content", NAMESPACES)
    chosen = next((name for name in names if name.get("lang") == "en"), names[0] if names else None)
    return " ".join(
        ((chosen.text if chosen is not None else "") or quantity.get("refType", "?")).split()
    )[:100]


def _figures(series: dict[str, list[Values]], instrument_unit: str, understood: Understood) -> None:
    errors, places = series["error"], series["reading"] or series["reference"]
    uncertain = next(
        (part for part in (errors, places, series["reference"]) if part and all(v.U for v in part)),
        None,
    )
    if uncertain is None:
        understood.notes.append(
            _("No result with an expanded uncertainty could be read. Enter the figures.")
        )
        return
    unit, reading_unit = uncertain[0].unit, places[0].unit if places else instrument_unit
    U = [units.convert_difference(u, v.unit, unit) for v in uncertain for u in v.U]
    readings = [units.convert(x, v.unit, reading_unit) for v in places for x in v.numbers]
    listed = [units.convert_difference(x, v.unit, unit) for v in errors for x in v.numbers]
    factors = [k for v in uncertain for k in v.k]
    if not all(k > 0 for k in factors) or len(U) > MAX_POINTS:
        understood.notes.append(
            _("No result with an expanded uncertainty could be read. Enter the figures.")
        )
        return
    if len(set(factors)) > 1:
        U, factors = (
            [
                round(2 * u / k, 12 - u.adjusted()).normalize()
                for u, k in zip(U, factors, strict=True)
            ],
            [Decimal(2)],
        )
        understood.notes.append(_("Its coverage factors differ, so every U is restated for k = 2."))
    if shapes := {v.distribution for v in uncertain} - {"", "normal"}:
        understood.notes.append(
            _("It states a distribution, %(name)s. U/k is taken as normal.") % {"name": min(shapes)}
        )

    tabulated = len(set(readings)) == len(readings) == len(U) > 1
    if not tabulated and (len(set(U)) > 1 or listed):
        understood.notes.append(
            _("Its points make no table by reading, so the largest U is taken, and no errors.")
        )
    varies = tabulated and len(set(U)) > 1
    statement = StatedUncertainty(
        unit,
        a=max(U),
        k=factors[0],
        table=tuple(sorted(zip(readings, U, strict=True))) if varies else (),
        reading_unit=reading_unit,
        errors=tuple(sorted(zip(readings, listed, strict=True)))
        if tabulated and len(listed) == len(U)
        else (),
    )
    if statement.leaves_errors:
        understood.notes.append(
            _("It lists errors of indication. Correct readings for them, or they enlarge each U.")
        )
    understood.initial |= initial_figures(statement, instrument_unit)
