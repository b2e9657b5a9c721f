"""A certificate's XML, as the first values of the certificate form."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import islice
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

from .blocks import Block, Quantity, blocks_of, name_of, overlap, quantities_of
from .quantities import NAMESPACES, values_of

MAX_BYTES = 10 * 2**20
MAX_QUANTITIES = 1000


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
    quantities = list(islice(quantities_of(root), MAX_QUANTITIES + 1))
    if len(quantities) > MAX_QUANTITIES:
        raise Refused(
            _("A certificate may have %(limit)s quantities."), "upload", limit=MAX_QUANTITIES
        )
    with understood.noting(_("Results")):
        _figures(_blocks(quantities, instrument.unit, understood), instrument.unit, understood)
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


def _blocks(quantities: list[Quantity], unit: str, understood: Understood) -> list[Block]:
    """The blocks that describe the instrument as it is now. The others are noted."""
    read, unused = [], []
    for quantity in quantities:
        name = name_of(quantity.element)
        if quantity.state == "other" or quantity.role is None:
            unused.append(quantity.title if quantity.state == "other" else name)
            continue
        with understood.noting(name):
            read.append((quantity, quantity.role, values_of(quantity.element, unit)))
    # Figures from before an adjustment serve only if none was made.
    is_adjusted = any(quantity.state == "after" for quantity in quantities) or any(
        quantity.state != "before" and values.U for quantity, _role, values in read
    )
    earlier = [quantity for quantity, *_rest in read if is_adjusted and quantity.state == "before"]
    blocks = blocks_of([item for item in read if item[0] not in earlier])
    used = [block for block in blocks if block.uncertain]
    if overlap(used, unit):
        used = [block for block in used if block.is_adjusted] or used
    unused += [block.first.title for block in blocks if used and block not in used]
    for text, names in (
        (_("“%(name)s” is of a kind that labuncert does not use."), unused),
        (
            _("“%(name)s” is from before an adjustment, and is not used. Check earlier results."),
            [quantity.title for quantity in earlier],
        ),
    ):
        understood.notes += [text % {"name": name} for name in dict.fromkeys(names)]
    return used


def _figures(blocks: list[Block], instrument_unit: str, understood: Understood) -> None:
    errors = [values for block in blocks for values in block.errors]
    places = [values for block in blocks for values in block.places]
    uncertain = [values for block in blocks for values in block.uncertain]
    if not uncertain:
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
    if overlap(blocks, reading_unit):
        tabulated = False
        names = ", ".join(dict.fromkeys(f"“{block.first.title}”" for block in blocks))
        understood.notes.append(
            _(
                "Several blocks cover the same readings, and none says that it is the final one: "
                "%(names)s. The largest U is taken. Enter the errors of the right block."
            )
            % {"names": names[:300]}
        )
    elif not tabulated and (len(set(U)) > 1 or listed):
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
