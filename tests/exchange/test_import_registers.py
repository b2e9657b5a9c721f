from decimal import Decimal
from itertools import product

import pytest
from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import translation

from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.services import save_crm
from labuncert.registry.statements import CertifiedValue

from ..lab import FIRST_DAY, LAST_DAY, expanded, fresh, table
from ..studies.test_validation import start
from .files import workbook

TITRES = "titrant;measured_at;crm;m;V\n" + "".join(
    f"DICHROMATE;18.03.2025 08:00;CRM-62;{row}\n"
    for row in ("0,5018;30,15", "0,5030;30,20", "0,5026;30,20")
)
CRMS = """code,name,lot,expires_on,component,value,unit,U,k,error_bound
P20,Ore,7,31.12.2030,Total iron,35.10,%,0.1,2,
P20,Ore,7,31.12.2030,Magnetite iron,27.6,%,,,0.098"""
INSTRUMENTS = """\
code,kind,name,serial number,unit,range_min,range_max,\
certificate,calibrated_on,valid_until,U,U_unit,k
BAL-09,Balance,Model,77,g,0,220,N-1,2025-01-23,2099-01-22,0.17,mg,2
BUR-09,burette,Model,78,ml,0,50"""


def twice(lab, kind, text, who="metrologist", **context):
    def run():
        context.update({name: fresh(record) for name, record in context.items()})
        return import_file(importer_for(kind, getattr(lab, who), **context), "a.csv", text.encode())

    first, second = run(), run()
    assert (first.faults, second.faults, second.added) == ([], [], 0)
    return first


def test_titres(lab):
    [(line, _new)] = twice(lab, "titres", TITRES, "analyst", method=lab.method).lines
    assert line == ["DICHROMATE", "2025-03-18 08:00", "(0.010321 ± 0.000020) g/cm³"]


def test_crms(lab):
    twice(lab, "crms", CRMS)
    values = Crm.objects.get(code="P20").certified_values
    assert [value.statement.u(Decimal(0), "%") for value in values] == pytest.approx([0.05, 0.05])
    other = import_file(
        importer_for("crms", lab.metrologist), "a.csv", CRMS.replace("27.6", "27.7").encode()
    )
    assert "other details" in str(other.faults[0])


def test_instruments(lab):
    assert twice(lab, "instruments", INSTRUMENTS).added == 2
    assert (
        Instrument.objects.get(code="BAL-09", kind="balance").certificate.summary
        == "U = 0.17 mg, k = 2"
    )


def test_a_studys_data(lab):
    study = start(lab)
    twice(
        lab,
        "trueness",
        "group,value,certified,date\nA,62.1,62,2025-03-18\nA,61.8,62,2025-03-19",
        study=study,
    )
    assert [float(datum.difference) for datum in fresh(study).series[0].values] == [0.1, -0.2]


def test_a_life_after_opening_may_be_written_with_a_point(lab):
    header = "code,name,lot,expires_on,days_after_opening,component,value,unit,U,k"
    for days, faults in (("180.5", 1), ("180.0", 0)):
        text = f"{header}\nP-1,Ore,1,2030-01-01,{days},Total iron,62,%,0.1,2"
        outcome = import_file(importer_for("crms", lab.metrologist), "a.csv", text.encode())
        assert len(outcome.faults) == faults
    assert Crm.objects.get(code="P-1").days_after_opening == 180


def load(lab, kind, data):
    data = data.encode() if isinstance(data, str) else data
    return import_file(importer_for(kind, lab.metrologist), "a", data)


def test_percentages_and_details_given_once(lab):
    header = ["Шифр", "Назва", "Партія", "Термін придатності", "Компонент", "Значення", "U", "k"]
    rows = [
        ["P-1", "Ore", 7, "19.12.2030 г.", "Magnetite iron", 0.276, 0.001, 2],
        [None, None, None, None, "Total iron", 0.6477, 0.0012, 2],
    ]
    data = workbook(header, *rows, formats={"C": "000", "F": "0.00%", "G": "0.00%"})
    assert load(lab, "crms", data).faults == []
    crm = Crm.objects.get(code="P-1", lot="007")
    assert [f"{value.component} {value}" for value in crm.certified_values] == [
        "Magnetite iron 27.60 %; U = 0.10 %, k = 2",
        "Total iron 64.77 %; U = 0.12 %, k = 2",
    ]
    relative = CRMS.replace("35.10,%,0.1,", "35.10,mg/kg,2%,")
    assert "Give it in that unit" in str(load(lab, "crms", relative).faults[0])


def stock(lab):
    values = [
        {"component": "Total iron", "value": "35.10", "unit": "%", "uncertainty": "0.1", "k": "2"},
        {"component": "Class 2", "value": "-1.5", "unit": "", "uncertainty": "0.098", "dof": "9"},
        {"component": "Au", "value": "2.5", "unit": "g/t", "uncertainty": "0.2", "k": "2.26"},
    ]
    crm = Crm(code="0042", name="=Ore", lot="03", expires_on=LAST_DAY, in_use=False, notes="Dry")
    crm.opened_on, crm.days_after_opening = FIRST_DAY, 180
    save_crm(crm=crm, values=[*map(CertifiedValue.read, values)], by=lab.metrologist)
    points = {"table": table((0, "0.01"), (50, "0.05")), "errors": table((0, 0), (50, "-0.1"))}
    tabulated = expanded("0", "ml", reading_unit="ml", apply_corrections=True, **points)
    lab.instrument("#2", "burette", "50.0", "ml", tabulated)
    lab.add_titrant("NaOH 0,1")
    lab.instrument("T-1", "thermometer", "50", "°C", low="-20")


def contents():
    left_out = {"id", "instrument_id", "revision", "_state"}
    return [
        {name: value for name, value in vars(record).items() if name not in left_out}
        for model in (Crm, Titrant, Instrument, Calibration)
        for record in model.objects.order_by("instrument__code" if model is Calibration else "code")
    ]


def test_what_a_register_exports_it_can_import(lab):
    exports = {}
    with transaction.atomic():
        stock(lab)
        before, client = contents(), lab.client("metrologist")
        for language, suffix in product(("en", "uk", "ru"), ("csv", "xlsx")):
            client.cookies[settings.LANGUAGE_COOKIE_NAME] = language
            exports[language, suffix] = {
                kind: b"".join(client.get(reverse(f"registry:{kind}"), {"export": suffix}))
                for kind in ("crms", "instruments", "titrants")
            }
        transaction.set_rollback(True)
    assert "Атестовані значення" in exports["uk", "csv"]["crms"].decode()
    translation.activate("en")
    for files in exports.values():
        with transaction.atomic():
            outcomes = [load(lab, kind, data) for kind, data in files.items()]
            assert [(o.faults, o.ignored, o.added) for o in outcomes] == [
                ([], [], n) for n in (1, 2, 1)
            ]
            assert contents() == before
            transaction.set_rollback(True)


def test_an_export_with_no_certificates_number_gives_only_the_instrument(lab):
    header = "Code,Kind,Name or model,Serial number,Range from,Range to,Unit,Uncertainty"
    outcome = load(lab, "instruments", f'{header}\nB-7,balance,M,7,0,61,g,"U = 0.17 mg, k = 2"')
    assert "no certificate that can be imported for B-7" in outcome.remarks[0]
    assert Instrument.objects.get(code="B-7").certificate is None
