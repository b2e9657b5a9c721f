from decimal import Decimal

import pytest

from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.registry.models import Crm, Instrument

from ..lab import fresh
from ..studies.test_validation import start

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
