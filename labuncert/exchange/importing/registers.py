"""CRMs, titrants, instruments and a study's data."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Role, User
from labuncert.core.pages.forms import looks_like
from labuncert.core.records.lookalikes import others_like
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import CertifiedValue
from labuncert.registry.vocabulary import term
from labuncert.studies.models import Study
from labuncert.studies.validation.data import Datum, Purpose, Series
from labuncert.studies.validation.services import add_groups

from . import stated
from .fields import AtCell, Field, Importer, Row, agreed


def _agreed(rows: list[Row], *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := agreed(rows, name)) is not None}


def _has(record: object, details: dict[str, Any]) -> bool:
    """Whether the record has these details, apart from spaces and line breaks."""
    return all(str(getattr(record, k)).split() == str(v).split() for k, v in details.items())


def _differs(record: object) -> Refused:
    return Refused(
        _("%(code)s is on record with other details. Edit it on its page."), "code", code=record
    )


def _require_no_lookalike(record: Crm | Instrument | Titrant) -> None:
    for other in others_like(record, "code"):
        advice = _("Spell it as on record, or add it on its page if it is another one.")
        raise Refused(f"{looks_like(record.code, other.code)} {advice}", "code")


@dataclass
class Crms(Importer):
    """Imports CRMs. A row is one certified value."""

    by: User

    role = Role.METROLOGIST
    scope = "crms"

    def fields(self) -> list[Field]:
        return [
            Field("code", _("Code"), required=True, of="code"),
            Field("name", _("Name"), required=True),
            Field("lot", _("Lot"), required=True),
            Field("producer", _("Producer")),
            Field("certificate_number", _("Certificate"), aliases=(_("certificate number"),)),
            Field("certified_on", _("Certified on"), "day"),
            Field("expires_on", _("Last valid day"), "day", True),
            Field("opened_on", _("Opened on"), "day"),
            Field(
                "days_after_opening",
                _("Days of life after opening"),
                "number",
                aliases=(_("life after opening, days"),),
            ),
            Field("component", _("Component"), required=True, of="row", unless="values"),
            Field("value", _("Value"), "number", True, of="row", unless="values", unit_from="unit"),
            Field("unit", _("Unit"), required=True, of="row", unless="values"),
            Field("U", "U", "number", of="row", unit_from="unit"),
            Field("k", "k", "number", of="row"),
            Field("error_bound", _("Error bound, P = 0.95"), "number", of="row", unit_from="unit"),
            Field("values", _("Certified values"), of="row", in_template=False),
            Field("in_use", _("in use"), "flag", in_template=False),
            Field("notes", _("notes"), in_template=False),
        ]

    def key(self, row: Row) -> Hashable:
        return row.values.get("code")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        details = _agreed(
            rows,
            "code",
            "name",
            "lot",
            "producer",
            "certificate_number",
            "certified_on",
            "expires_on",
            "opened_on",
            "in_use",
            "notes",
        )
        if days := agreed(rows, "days_after_opening"):
            if Decimal(days) < 0 or Decimal(days) != int(Decimal(days)):
                raise AtCell(rows[0], "days_after_opening", _("A whole number is needed."))
            details["days_after_opening"] = int(Decimal(days))
        values = [value for row in rows for value in self._values(row)]
        line = [details["code"], details["name"], "; ".join(f"{v.component} {v}" for v in values)]
        if known := Crm.objects.filter(code=details["code"]).first():
            if known.certified_values != values or not _has(known, details):
                raise _differs(known)
            return line, False
        crm = Crm(**details)
        _require_no_lookalike(crm)
        registry.save_crm(crm=crm, values=values, by=self.by)
        return line, True

    def _values(self, row: Row) -> list[CertifiedValue]:
        cells = row.values
        name = "values" if "values" in cells and "value" not in cells else ""
        if not name and {"U", "k", "error_bound"} & cells.keys() not in (
            {"U", "k"},
            {"error_bound"},
        ):
            raise AtCell(row, "U", _("Give U with its k, or else an error bound."))
        figures = {"uncertainty": cells.get("U") or cells.get("error_bound"), "k": cells.get("k")}
        try:
            listed = (
                stated.certified_values(cells[name])
                if name
                else [_agreed([row], "component", "value", "unit") | figures]
            )
            with refusing():
                return [
                    CertifiedValue.read(keys | {"component": term(keys.get("component") or "")})
                    for keys in listed
                ]
        except ValidationError as error:
            raise AtCell(row, name, error.messages[0]) from None


@dataclass
class Titrants(Importer):
    """Imports titrant batches. A row is one batch."""

    by: User

    role = Role.METROLOGIST
    scope = "titrants"

    def fields(self) -> list[Field]:
        return [
            Field("code", _("Code"), required=True, of="code"),
            Field("name", _("Name"), required=True),
            Field("prepared_on", _("prepared on"), "day", True),
            Field("expires_on", _("Last valid day"), "day", True),
            Field("in_use", _("in use"), "flag"),
            Field("notes", _("notes")),
        ]

    def key(self, row: Row) -> Hashable:
        return row.values.get("code")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        details = _agreed(rows, *(item.name for item in self.fields()))
        known = Titrant.objects.filter(code=details["code"]).first()
        if known is None:
            _require_no_lookalike(titrant := Titrant(**details))
            registry.save_titrant(titrant=titrant, by=self.by)
        elif not _has(known, details):
            raise _differs(known)
        return [details["code"], details["name"]], known is None


@dataclass
class Instruments(Importer):
    """Imports instruments. A row may add one certificate."""

    by: User
    uncertified: list[str] = field(default_factory=list, init=False)

    role = Role.METROLOGIST
    scope = "instruments"

    def fields(self) -> list[Field]:
        return [
            Field("code", _("Code"), required=True, of="code"),
            Field("kind", _("Kind"), required=True),
            Field("name", _("Name"), required=True, aliases=(_("name or model"),)),
            Field(
                "serial_number", _("Serial number"), required=True, aliases=(_("serial number"),)
            ),
            Field("unit", _("Unit"), required=True),
            Field("range_min", _("Range from"), "number", True, unit_from="unit"),
            Field("range_max", _("Range to"), "number", True, unit_from="unit"),
            Field("certificate", _("Certificate"), aliases=(_("certificate number"),), of="row"),
            Field("issuer", _("Issued by"), of="row"),
            Field("calibrated_on", _("Calibrated on"), "day", of="row"),
            Field("valid_until", _("Last valid day"), "day", of="row"),
            Field("U", "U", "number", of="row", unit_from="U_unit"),
            Field("U_unit", _("Unit of the uncertainty"), of="row"),
            Field("k", "k", "number", of="row"),
            Field("uncertainty", _("Uncertainty"), of="row", in_template=False),
            Field("figures", _("Certificate's figures"), of="row", in_template=False),
            Field("in_service", _("in service"), "flag", in_template=False),
            Field("notes", _("notes"), in_template=False),
        ]

    def key(self, row: Row) -> Hashable:
        return row.values.get("code")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        details = _agreed(
            rows, "code", "kind", "name", "serial_number", "unit", "range_min", "range_max"
        )
        details |= _agreed(rows, "in_service", "notes")
        in_file = Instrument(**details | {"kind": term(details["kind"])})
        instrument = Instrument.objects.filter(code=in_file.code).first()
        new = instrument is None
        if instrument is None:
            _require_no_lookalike(in_file)
            instrument = registry.save_instrument(instrument=in_file, by=self.by)
        elif (instrument.serial_number, instrument.range, instrument.unit) != (
            in_file.serial_number,
            in_file.range,
            in_file.unit,
        ):
            raise _differs(instrument)
        added = [self._certify(instrument, row) for row in rows]
        certificates = ", ".join(row.values.get("certificate", "—") for row in rows)
        return [instrument.code, instrument.name, certificates], new or any(added)

    def _certify(self, instrument: Instrument, row: Row) -> bool:
        cells, statement = row.values, None
        needed = ["certificate", "calibrated_on", "valid_until"]
        if "U" not in cells and cells.keys() & {"uncertainty", "figures"}:
            try:
                statement = stated.statement(cells.get("uncertainty", ""), cells.get("figures", ""))
            except ValidationError as error:
                raise AtCell(row, "figures", error.messages[0]) from None
            # An export names no certificate that a file could not stand for.
            if not cells.keys() & needed[:2]:
                self.uncertified += [instrument.code] * (instrument.certificate is None)
                return False
        needed += [] if statement else ["U", "U_unit", "k"]
        if not cells.keys() & needed:
            return False
        for name in needed:
            if name not in cells:
                raise AtCell(row, name, _("The cell is empty."))
        statement = statement or StatedUncertainty(
            cells["U_unit"], a=Decimal(cells["U"]), k=Decimal(cells["k"])
        )
        details = _agreed([row], "issuer", "calibrated_on", "valid_until")
        numbered = instrument.calibrations.filter(number=cells["certificate"])
        if known := numbered.filter(status=Calibration.Status.VALID).first() or numbered.first():
            if (known.statement.a, known.valid_until) != (statement.a, cells["valid_until"]):
                raise _differs(known)
            return False
        calibration = Calibration(instrument=instrument, number=cells["certificate"], **details)
        registry.save_calibration(calibration=calibration, statement=statement, by=self.by)
        return True

    def remarks(self) -> list[str]:
        text = _(
            "The file has no certificate that can be imported for %(codes)s. Add it on its page."
        )
        codes = ", ".join(dict.fromkeys(self.uncertified))
        return [text % {"codes": codes}] if codes else []

    def place(self, name: str, rows: list[Row]) -> tuple[Row, str]:
        return rows[0], {"a": "U", "number": "certificate"}.get(name, name)


@dataclass
class StudyData(Importer):
    """Imports a study's groups. A row is one value."""

    study: Study
    purpose: Purpose
    by: User
    groups: list[Series] = field(default_factory=list, init=False)

    role = Role.METROLOGIST
    scope = "study"

    def __post_init__(self) -> None:
        self.known = {
            s.name: s for s in self.study.series if s.purpose == self.purpose and not s.excluded
        }

    def fields(self) -> list[Field]:
        return [
            Field("group", _("Group"), required=True, of="code"),
            Field("value", _("Value"), "number", True, self.study.unit, of="row"),
            Field("certified", _("Certified value"), "number", unit=self.study.unit, of="row"),
            Field("day", _("Date"), "day", of="row"),
            Field("of", _("Sample"), aliases=("sample",), of="row"),
        ]

    def key(self, row: Row) -> Hashable:
        return row.values.get("group")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        name = rows[0].values["group"]
        values = [{k: v for k, v in row.values.items() if k != "group"} for row in rows]
        with refusing("group"):
            series = Series.read({"name": name, "purpose": self.purpose, "values": values})
        known = self.known.get(name)
        if known and [*map(_figures, known.values)] != [*map(_figures, series.values)]:
            raise Refused(
                _("There is already a group “%(name)s”. Exclude it first."), "group", name=name
            )
        self.groups += [] if known else [series]
        return [name, f"n = {len(rows)}"], known is None

    def finish(self) -> None:
        if self.groups:
            add_groups(study=self.study, groups=self.groups, by=self.by)


def _figures(datum: Datum) -> tuple[Decimal, Decimal | None]:
    return datum.value, datum.certified
