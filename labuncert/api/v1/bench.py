from dataclasses import asdict
from functools import cached_property
from typing import Any

from django.http import Http404
from rest_framework import serializers

from labuncert.bench import selectors
from labuncert.bench.assessment import assess_new
from labuncert.bench.entry import Entry
from labuncert.bench.models import Material, Measurement, Result, Sample, Specification, Titre
from labuncert.bench.services import materials, results, samples, titres
from labuncert.bench.standing import Examiner, Finding
from labuncert.bench.views.materials import MaterialFilters
from labuncert.bench.views.records import ResultFilters, TitreFilters
from labuncert.bench.views.samples import SampleFilters
from labuncert.core.models import Role
from labuncert.exchange.views.workbooks import workbook_response
from labuncert.files.writing import XLSX
from labuncert.methods import wording
from labuncert.methods.calculation import Portion
from labuncert.methods.definition import MAX_PORTIONS, MAX_ROWS
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.methods.simulation import budget_of
from labuncert.metrology.monte_carlo import MAX_TRIALS, MIN_TRIALS, simulate
from labuncert.quality.services import review
from labuncert.quality.services.issuing import MAX_RESULTS
from labuncert.registry.models import Crm, Instrument, Titrant

from ..fields import (
    Body,
    Figures,
    Moment,
    Number,
    Reasoned,
    Signed,
    Strict,
    answer,
    details,
    key_of,
    text,
)
from ..resources import OBJECT, Records, act, changed, look

ANALYST, MANAGER, METROLOGIST = Role.ANALYST, Role.MANAGER, Role.METROLOGIST
_SAMPLE = "customer customer_contact description sampled_at sampling"
_SPECIFICATION = "method variant lower upper rule standard in_use"
_MEASUREMENT = """number method version analyst measured_at entered_at late status
    status_reason replaces portions parameters answers remarks calibrations crms"""


def method_code(**kwargs: Any) -> Any:
    return serializers.SlugRelatedField("code", queryset=Method.objects.all(), **kwargs)


class Merger(Reasoned):
    into = key_of(Material)


class Materials(Records):
    queryset = Material.objects.all()
    serializer_class = answer(Material, "name merged_into")
    filters = MaterialFilters

    @act(METROLOGIST, MANAGER, body=details("NewMaterial", Material, "name"))
    def create(self, name: str) -> Material:
        return materials.save_material(material=Material(name=name), by=self.by)

    @act(METROLOGIST, MANAGER, body=details("MaterialChange", Material, "name", Reasoned))
    def partial_update(self, material: Material, **data: Any) -> Material:
        return materials.save_material(material=changed(material, data), by=self.by, **data)

    @act(METROLOGIST, MANAGER, body=Merger)
    def merge(self, material: Material, into: Material, reason: str) -> Material:
        """Move its samples to another material, which is the answer."""
        return materials.merge_material(material=material, into=into, by=self.by, reason=reason)


class Specifications(Records):
    queryset = Specification.objects.all()
    serializer_class = answer(Specification, f"material {_SPECIFICATION} unit")

    @act(
        METROLOGIST,
        MANAGER,
        body=details("NewSpecification", Specification, _SPECIFICATION, material=key_of(Material)),
    )
    def create(self, material: Material, **data: Any) -> Specification:
        return materials.save_specification(
            specification=changed(Specification(material=material), data), by=self.by
        )

    @act(
        METROLOGIST,
        MANAGER,
        body=details("SpecificationChange", Specification, _SPECIFICATION, Reasoned),
    )
    def partial_update(self, specification: Specification, **data: Any) -> Specification:
        return materials.save_specification(
            specification=changed(specification, data), by=self.by, **data
        )


def _sample_parts() -> dict[str, Any]:
    return {
        "material": text(200),
        "methods": method_code(many=True, required=False),
        "received_at": Moment(required=False),
    }


class Samples(Records):
    queryset = Sample.objects.all()
    serializer_class = answer(Sample, f"number code material crm received_at {_SAMPLE}")
    filters = SampleFilters

    @act(ANALYST, MANAGER, body=details("NewSample", Sample, f"code {_SAMPLE}", **_sample_parts()))
    def create(self, code: str, material: str, methods: Any = (), **data: Any) -> Sample:
        """`material` is a name, and is added if it is new."""
        like = changed(Sample(), data)
        return samples.register_samples(
            codes=[code], like=like, material=material, methods=dict.fromkeys(methods), by=self.by
        )[0]

    @act(
        ANALYST,
        MANAGER,
        body=details("SampleChange", Sample, f"code {_SAMPLE}", Reasoned, **_sample_parts()),
    )
    def partial_update(self, sample: Sample, reason: str = "", **data: Any) -> Sample:
        material = data.pop("material", str(sample.material or ""))
        methods = data.pop("methods", [task.method for task in sample.tasks.all()])
        return samples.correct_sample(
            sample=changed(sample, data),
            material=material,
            methods=methods,
            by=self.by,
            reason=reason,
        )


class PortionBody(Strict):
    readings = serializers.DictField(child=Number(), help_text="By the inputs' symbols.")
    excluded = text()


class Readings(Body):
    portions = serializers.ListField(child=PortionBody(), max_length=MAX_PORTIONS)
    instruments = serializers.ListField(child=key_of(Instrument), default=list, max_length=MAX_ROWS)
    crms = serializers.DictField(
        child=key_of(Crm), default=dict, help_text="By the inputs' symbols."
    )
    measured_at = Moment(required=False, help_text="Now, if left out.")
    parameters = serializers.DictField(child=Number(), default=dict)
    answers = serializers.DictField(child=serializers.CharField(), default=dict)
    remarks = text()


class TitreReadings(Readings):
    titrant = key_of(Titrant)


class ResultReadings(Readings):
    titre = key_of(Titre, required=False, help_text="The latest in force, if left out.")
    submit = serializers.BooleanField(default=True)


class NewTitre(TitreReadings):
    method = method_code()


class Trial(ResultReadings):
    method = method_code()


class NewResult(Trial):
    sample = key_of(Sample)


class TitreCorrection(TitreReadings, Reasoned):
    pass


class ResultCorrection(ResultReadings, Reasoned):
    pass


class Trials(Strict):
    trials = serializers.IntegerField(default=1_000_000, min_value=MIN_TRIALS, max_value=MAX_TRIALS)
    seed = serializers.IntegerField(default=1, min_value=0, max_value=2**32)


class Approval(Signed):
    reason = text()


class Approvals(Signed):
    results = serializers.ListField(child=key_of(Result), max_length=MAX_RESULTS)


def _entry(portions: list[Any], instruments: list[Instrument], **data: Any) -> Entry:
    return Entry(
        [Portion(**portion) for portion in portions],
        {item.kind: item for item in instruments},
        **data,
    )


class _Measurements(Records):
    @look(query=Trials)
    def monte_carlo(self, record: Measurement, trials: int, seed: int) -> dict[str, Any]:
        budget = budget_of(record.calculation)
        if budget is None:
            raise Http404
        found = asdict(simulate(budget, trials, seed))
        return {name: found[name] for name in ("u", "low", "high", "tolerance", "agrees")}

    @look(media=XLSX)
    def workbook(self, record: Measurement) -> Any:
        return workbook_response(record)


def _figures() -> dict[str, Any]:
    return {
        "statement": serializers.CharField(read_only=True),
        "calculation": Figures(source="snapshot"),
    }


def _finding(finding: Finding) -> dict[str, Any]:
    answer = finding.answer
    given = answer and {"reason": answer.reason, "by": answer.given_by_id, "at": answer.given_at}
    return {
        "code": finding.code,
        "severity": finding.severity.value,
        "text": finding.text,
        "cause": finding.cause.reference,
        "url": finding.cause.get_absolute_url(),
        "answer": given,
    }


class _Examined(Figures):
    @cached_property
    def examiner(self) -> Examiner:
        """One for the whole answer, which may be a page of records."""
        shown = self.root.instance if isinstance(self.root.instance, list) else [self.root.instance]
        results = [record for record in shown if isinstance(record, Result)]
        return Examiner(results, self.context["request"].laboratory)


class TitreStanding(_Examined):
    """Its findings."""

    def to_representation(self, titre: Titre) -> Any:
        findings = self.examiner.examine_titre(titre)
        return super().to_representation({"findings": [*map(_finding, findings)]})


class Titres(_Measurements):
    queryset = Titre.objects.prefetch_related("calibrations", "crms")
    serializer_class = answer(
        Titre, f"{_MEASUREMENT} titrant valid_until", review=TitreStanding(source="*"), **_figures()
    )
    filters = TitreFilters

    @act(ANALYST, body=NewTitre)
    def create(self, method: Method, **data: Any) -> Titre:
        return titres.determine_titre(method=method, entry=_entry(**data), by=self.by)

    @act(ANALYST, body=TitreCorrection)
    def correct(self, titre: Titre, reason: str, **data: Any) -> Titre:
        """The answer is the new titre that replaces it."""
        return titres.correct_titre(titre=titre, entry=_entry(**data), by=self.by, reason=reason)

    @act(ANALYST, MANAGER, body=Reasoned)
    def withdraw(self, titre: Titre, reason: str) -> Titre:
        return titres.withdraw_titre(titre=titre, by=self.by, reason=reason)


class Standing(_Examined):
    """Its conformity and its examination. `holds`, `concerns` and `warnings` are parts of that."""

    def to_representation(self, result: Result) -> Any:
        examination, judgement = self.examiner.examine(result), result.judgement
        stops, control = examination.stops if result.is_current else [], examination.control
        return super().to_representation(
            {
                "conformity": judgement and judgement.dump(),
                "stands": examination.stands,
                "findings": [*map(_finding, examination.findings)],
                "control": control and {"verdict": control.verdict.value, "basis": control.basis},
                "holds": [hold.pk for hold in examination.holds],
                "concerns": [stop.text for stop in stops if stop.cause not in examination.holds],
                "warnings": wording.warnings(result.calculation),
            }
        )


class Results(_Measurements):
    queryset = selectors.results().prefetch_related("calibrations", "crms")
    serializer_class = answer(
        Result,
        f"{_MEASUREMENT} sample variant control titre approved_by approved_at self_approved",
        sample_code=serializers.CharField(source="sample.code", read_only=True),
        review=Standing(source="*"),
        **_figures(),
    )
    filters = ResultFilters

    @act(ANALYST, body=NewResult)
    def create(self, sample: Sample, method: Method, submit: bool, **data: Any) -> Result:
        return results.enter_result(
            sample=sample, method=method, entry=_entry(**data), by=self.by, submit=submit
        )

    @act(ANALYST, body=Trial, detail=False, answers=OBJECT, writes=False)
    def preview(self, method: Method, submit: bool, **data: Any) -> dict[str, Any]:
        """The calculation, with nothing saved."""
        found = assess_new(
            version_in_force(method), "determination", _entry(**data)
        ).require_sound()
        return {"statement": wording.result(found), "calculation": found.dump()}

    @act(ANALYST, body=ResultReadings)
    def add_portions(self, result: Result, submit: bool, **data: Any) -> Result:
        """Repeat the draft's portions, and add the new ones after them."""
        return results.add_portions(result=result, entry=_entry(**data), by=self.by, submit=submit)

    @act(ANALYST, body=ResultCorrection)
    def correct(self, result: Result, submit: bool, reason: str, **data: Any) -> Result:
        """An approved result stays as it is, and the answer is the new one."""
        return results.correct_result(
            result=result, entry=_entry(**data), by=self.by, reason=reason, submit=submit
        )

    @act(ANALYST)
    def submit(self, result: Result) -> Result:
        return results.submit_result(result=result, by=self.by)

    @act(ANALYST, MANAGER, body=Reasoned)
    def withdraw(self, result: Result, reason: str) -> Result:
        return results.withdraw_result(result=result, by=self.by, reason=reason)

    @act(MANAGER, body=Approval)
    def approve(self, result: Result, signature: Any, reason: str) -> Result:
        """A result with a query needs a `reason`."""
        reasons = {str(result.pk): reason}
        return review.approve_results(results=[result], signature=signature, reasons=reasons)[0]

    @act(MANAGER, body=Approvals, detail=False, answers=OBJECT)
    def approve_all(self, results: list[Result], signature: Any) -> dict[str, Any]:
        """All of the results, or none. One with a query is approved by itself, with a reason."""
        return {
            "approved": [
                item.pk for item in review.approve_results(results=results, signature=signature)
            ]
        }

    @act(MANAGER, body=Reasoned, name="return")
    def send_back(self, result: Result, reason: str) -> Result:
        return review.return_results(results=[result], by=self.by, reason=reason)[0]
