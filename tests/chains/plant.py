"""The `lab`, with what the built-in methods of format 2 need. All readings are simulated."""

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result
from labuncert.bench.services.results import correct_result, enter_result
from labuncert.bench.services.titres import determine_titre
from labuncert.methods import services as methods
from labuncert.methods.calculation import Portion
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method
from tests.lab import at, expanded, fresh, portions

MOISTURE = ("20.0000 22.0000 21.9900", "21.0000 23.0000 22.9896")
STANDARDS = ("0 0.002", "1 0.103", "2 0.199", "3 0.304", "4 0.401", "5 0.499")
XRF = {"Fe": "64.8", "SiO2": "5.20", "Al2O3": "0.40", "CaO": "1.10", "MgO": "0.30", "S": "<0.01"}
SIEVE = ("50.0 600.0 300.0 50.0", "54.0 590.0 310.0 46.0")


def method(code):
    return Method.objects.get(code=code)


class Plant:
    def __init__(self, lab):
        self.lab = lab
        self.instruments = {
            "balance": lab.balance,
            "burette": lab.burette,
            "pipette": lab.instrument("PIP-01", "pipette", "25", "cm³", expanded("0.02", "cm³")),
            "flask": lab.instrument("FL-01", "flask", "250", "cm³", expanded("0.10", "cm³")),
            "photometer": lab.instrument("PH-01", "photometer", "3", "1", expanded("0.004", "1")),
        }

    def entry(self, symbols, *rows, when=None, instruments=None, **more):
        moment = at(when) if isinstance(when, str) else when
        chosen = self.instruments | (instruments or {})
        return Entry(portions(symbols, *rows), chosen, measured_at=moment, **more)

    def enter(self, code, sample, symbols="", *rows, submit=True, **more):
        entry = self.entry(symbols, *rows, **more)
        return enter_result(
            sample=sample, method=method(code), entry=entry, by=self.lab.analyst, submit=submit
        )

    def shared(self, code, stage, symbols, *rows, **more):
        entry = self.entry(symbols, *rows, **more)
        return determine_titre(method=method(code), stage=stage, entry=entry, by=self.lab.analyst)

    def correct(self, result, symbols, *rows, by=None, **more):
        entry = self.entry(symbols, *rows, **more)
        by = by or self.lab.analyst
        return correct_result(result=fresh(result), entry=entry, by=by, reason="Mistyped")

    def revise(self, code, change):
        """Publish the method's next version, whose file `change` edits in place."""
        content = method(code).current.definition.dump()
        change(content)
        by = self.lab.metrologist
        draft = methods.import_definition(definition=Definition.in_lowest_format(content), by=by)
        return methods.publish(version=draft, by=by, reason="Our own figures")

    def moisture(self, sample, *rows, code="moisture-portion", **more):
        return self.enter(code, sample, "m0 m1 m2", *(rows or MOISTURE), **more)

    def dry_iron(self, sample=None):
        """Iron, moisture and the dry iron that follows. A titre must be in force."""
        iron = self.lab.result(sample=sample)
        return iron, self.moisture(iron.sample), current(iron.sample, "total-iron-dry")

    def blank(self, volume="0.10", **more):
        more.setdefault("titrant", self.lab.titrant)
        return self.shared("ferrous-oxide", "blank", "Vb", volume, **more)

    def curve(self, *rows, **more):
        if not hasattr(self, "stock"):
            self.stock = self.lab.add_crm(
                "P-10", "Phosphorus in solution", "10", "0.1", unit="mg/dm³"
            )
        rows = rows or STANDARDS
        return self.shared("phosphorus", "curve", "Vs A", *rows, crms={"c": self.stock}, **more)

    def phosphorus(self, sample, *signals, **more):
        rows = (f"0.5000 100 10 {signal}" for signal in signals)
        return self.enter("phosphorus", sample, "m Vf Va A", *rows, **more)

    def validate_xrf(self):
        """U = 0.5 for iron, and 4 % of the result for the rest, which are detected from 0.01."""

        def change(content):
            for output in content["determination"]["outputs"]:
                level = (
                    {"value": "0.5"}
                    if output["symbol"] == "Fe"
                    else {"value": "4", "relative": True}
                )
                output |= {
                    "validated": {"kind": "expanded", "levels": [level]},
                    "detection_limit": "0.01",
                }

        return self.revise("xrf", change)

    def xrf(self, sample, **readings):
        entry = Entry([Portion(readings=readings or XRF)])
        return enter_result(sample=sample, method=method("xrf"), entry=entry, by=self.lab.analyst)

    def sieve(self, sample, *rows, **more):
        if not hasattr(self, "scales"):
            self.scales = self.lab.instrument(
                "BAL-02", "balance", "6000", "g", expanded("0.2", "g")
            )
        more["instruments"] = {"balance": self.scales}
        return self.enter("sieve-analysis", sample, "m1 m2 m3 m4", *(rows or SIEVE), **more)


def current(sample, code, variant=""):
    """The sample's newest result for that quantity which is not superseded or withdrawn."""
    own = sample.results.filter(method__code=code, variant=variant)
    return own.filter(status__in=Result.CURRENT).first()
