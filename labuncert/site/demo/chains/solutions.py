"""Simulated soda ash from raw titrations, and a fluoride concentration from its pX."""

from labuncert.bench.entry import Entry

from ..laboratory import (
    SIMULATED,
    add_crm,
    add_sample,
    add_titrant,
    days_ago,
    days_on,
    instruments,
    portions,
)
from ..people import Staff
from ..timeline import Story
from .bench import DAY, approve, entry, measure, prepare

_BACK = "soda-back-titration"
# The method, its stage, the titrant, the pure substance if there is one, and the readings.
_TITRES = (
    ("soda-titration", "acid", "Hydrochloric acid", "Sodium carbonate",
     ("m V", "1.0600 20.01", "1.0610 20.02", "1.0590 20.00")),
    (_BACK, "silver", "Silver nitrate", "Sodium chloride",
     ("m V", "0.0585 20.02", "0.0586 20.04", "0.0584 20.01")),
    (_BACK, "thiocyanate", "Potassium thiocyanate", "",
     ("V1 V2", "20 20.10", "20 20.12", "20 20.09")),
)  # fmt: skip


def story(staff: Staff) -> Story:
    """Add three titres, and the approved results of two samples."""
    yield days_ago(DAY, 12)
    for code, stage, name, substance, readings in _TITRES:
        label = stage.upper()
        titrant = add_titrant(staff, f"SIM-{label}", name, days_on(-10), days_on(80))
        crms = (
            {"P": add_crm(staff, f"CRM-{label}", substance, "99.95", "0.05")} if substance else {}
        )
        prepare(staff, code, stage, entry(*readings, titrant=titrant, crms=crms))
    soda = add_sample(staff, "SIM-SODA", "Soda ash")
    yield days_ago(DAY, 15)
    measure(staff, soda, "soda-titration", entry("m V", "2.3000 43.10", "2.3020 43.12"))
    measure(staff, soda, _BACK, entry("m V1 V2", "2.0000 10 7.30", "2.0010 10 7.32"))

    yield days_ago(1, 11)
    extract = add_sample(staff, "SIM-EXTRACT", "Soil extract")
    fluoride = Entry(
        portions("pX", "3.512", "3.520", "3.516", "3.508", "3.518"),
        instruments=instruments("ION-01"),
        parameters={"t": "18"},
        answers={"Ion": "fluoride"},
        remarks=SIMULATED,
    )
    measure(staff, extract, "ion-selective", fluoride)
    measure(staff, extract, "ion-concentration", Entry([], remarks=SIMULATED))
    approve(staff, soda, extract)
