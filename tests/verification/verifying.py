from datetime import date

from labuncert.core.models import Laboratory
from labuncert.verification import report
from labuncert.verification.models import Procedure, Qualification, Verification
from labuncert.verification.services import steps
from labuncert.verification.services.outcome import approve_verification, withdraw_verification
from labuncert.verification.services.procedures import save_qualification

from ..lab import expanded, fresh
from ..methods.test_reporting import magnetite, solution
from ..reading import page_text

GOOD = [
    "3.0 3.1 2.9 3.0 3.1",
    "27.7 27.5 27.8 27.6 27.9",
    "33.1 33.2 32.9 33.0 33.3",
    "66 66.3 66.1 65.7 66",
]
BIASED = [GOOD[0], "28.2 28.3 28.1 28.4 28.2", *GOOD[2:]]
BLANK = "0.02 0.05 0.0 0.04 0.03"


class Bench:
    """An analyser, a qualified verifier, and samples of about 3, 27.6, 33 and 66 %."""

    def __init__(self, lab):
        self.lab = lab
        self.analyser = lab.instrument("SAT-1", "magnetite analyser", "100", "%")
        self.meter = lab.instrument("TH-1", "thermohygrometer", "50", "°C", expanded("0.3", "°C"))
        self.crm = lab.add_crm("P20", "Magnetite iron", "27.6", "0.1")
        qualification = Qualification(
            user=lab.metrologist, certificate="Q-1", valid_until=date(2099, 1, 1)
        )
        save_qualification(qualification=qualification, by=lab.manager)
        solution(lab)
        low, middle, high = lab.approve(*(magnetite(lab, *[f"0.5 {V} 0"] * 2) for V in (1, 11, 22)))
        self.samples = [low, self.crm, middle, high]

    def start(self, scope=None, by=None, **fields):
        procedure = Procedure.objects.filter(code="satmagan-135").first()
        work = Verification(instrument=self.analyser, procedure=procedure, **fields)
        self.work = steps.start_verification(
            verification=work, scope=scope, by=by or self.lab.metrologist
        )

    def do(self, step, **arguments):
        service = getattr(steps, f"record_{step}")
        self.work = service(verification=self.work, by=self.lab.metrologist, **arguments)

    def conditions(self, temperature="21", **more):
        more = {"humidity": "50", "meter": self.meter} | more
        self.do("conditions", temperature=temperature, **more)

    def prepare(self, **fields):
        self.start(**fields)
        self.conditions()
        self.do("means", means=[self.crm, self.lab.balance])
        for count in (4, 3, 1):
            self.do("checklist", answers=[True] * count)

    def read(self, readings=GOOD, samples=None, blank=BLANK, **more):
        typed = list(zip(samples or self.samples, map(str.split, readings), strict=False))
        self.do("readings", typed=typed, blank=blank.split(), fresh_cuvettes=True, **more)

    def verify(self, **fields):
        """A whole verification, passed and approved."""
        self.prepare(**fields)
        self.read()
        self.approve()

    def reject(self):
        self.prepare()
        self.read(BIASED)
        self.do("adjustment", reason="gain")
        self.read(BIASED)

    def withdraw(self, by="manager"):
        self.work = withdraw_verification(
            work=fresh(self.work), by=getattr(self.lab, by), reason="test"
        )

    @property
    def report(self):
        return report.content(fresh(self.work), Laboratory.load())

    @property
    def page(self):
        return page_text(self.lab.client("manager").get(self.work.get_absolute_url()))

    def approve(self):
        self.work = approve_verification(work=self.work, signature=self.lab.signature)

    def routine(self, reading, **more):
        instruments = {"magnetite analyser": self.analyser}
        return self.lab.result(
            reading, symbols="x", method="magnetite-analyser", instruments=instruments, **more
        )
