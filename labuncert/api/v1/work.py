"""Verifications, validation studies and characterisations."""

from collections.abc import Callable
from typing import Any, ClassVar

from rest_framework import serializers

from labuncert.bench.models import Result
from labuncert.core import work as course
from labuncert.core.lists import between_days
from labuncert.core.models import Laboratory, Role, Work
from labuncert.registry.models import Crm, Instrument
from labuncert.studies.characterisation import services as characterising
from labuncert.studies.characterisation.equation import Equation
from labuncert.studies.characterisation.views import CharacterisationFilters
from labuncert.studies.models import Characterisation, Study
from labuncert.studies.validation import report as study_report
from labuncert.studies.validation import services as validating
from labuncert.studies.validation.data import MAX_GROUPS, Adopted, Series, StudyLevel
from labuncert.studies.validation.drawing import draw
from labuncert.studies.validation.views import StudyFilters
from labuncert.verification import failures, proof, report
from labuncert.verification.models import Procedure, Qualification, Verification
from labuncert.verification.plan import Plan
from labuncert.verification.services import outcome, procedures, steps
from labuncert.verification.views.records import VerificationFilters

from ..fields import (
    Body,
    Content,
    File,
    Issuing,
    Number,
    Reasoned,
    Signed,
    Strict,
    answer,
    details,
    key_of,
    text,
)
from ..resources import LARGE, Records, act, changed, look
from .quality import Period

MANAGER, METROLOGIST = Role.MANAGER, Role.METROLOGIST
_WORK = "number author status status_reason approved_by approved_at self_approved"
_QUALIFICATION = "user certificate issuer valid_until"
_START = "instrument procedure kind owner request"
_STUDY = "title relative_precision relative_trueness parallels alpha notes"
_CHARACTERISATION = "instrument valid_until notes"


def _list(child: Any, most: int, **kwargs: Any) -> Any:
    return serializers.ListField(child=child, max_length=most, **kwargs)


class NewProcedure(Body):
    plan = Content(Plan)
    after = key_of(Procedure, default=None, help_text="The version that this one follows.")
    reason = text()


class Procedures(Records):
    queryset = Procedure.objects.all()
    serializer_class = answer(Procedure, "code number content")

    @act(METROLOGIST, body=NewProcedure)
    def create(self, **data: Any) -> Procedure:
        return procedures.publish_procedure(by=self.by, **data)


class Qualifications(Records):
    queryset = Qualification.objects.all()
    serializer_class = answer(Qualification, f"{_QUALIFICATION} file")
    max_bytes = LARGE

    @act(
        MANAGER,
        body=details(
            "NewQualification", Qualification, _QUALIFICATION, upload=File(required=False)
        ),
    )
    def create(self, **data: Any) -> Qualification:
        return procedures.save_qualification(
            qualification=changed(Qualification(), data), by=self.by, **data
        )

    @act(
        MANAGER,
        body=details("QualificationChange", Qualification, _QUALIFICATION, Reasoned, upload=File()),
    )
    def partial_update(self, qualification: Qualification, **data: Any) -> Qualification:
        return procedures.save_qualification(
            qualification=changed(qualification, data), by=self.by, **data
        )


class WorkApproval(Signed, Issuing):
    pass


class _Works(Records):
    max_bytes = LARGE
    outcomes: ClassVar[tuple[Callable[..., Work], Callable[..., Work]]]

    @act(MANAGER, body=WorkApproval)
    def approve(self, work: Work, signature: Any) -> Work:
        return self.outcomes[0](work=work, signature=signature)

    @act(METROLOGIST, MANAGER, body=Reasoned)
    def withdraw(self, work: Work, reason: str) -> Work:
        return self.outcomes[1](work=work, by=self.by, reason=reason)


class AnsweredApproval(WorkApproval):
    reason = text()


class _Returnable(_Works):
    @act(MANAGER, body=AnsweredApproval)
    def approve(self, work: Work, signature: Any, reason: str) -> Work:
        """A `reason` is needed only if the report lists `queries`."""
        return self.outcomes[0](work=work, signature=signature, reason=reason)

    @act(MANAGER, body=Reasoned, name="return")
    def send_back(self, work: Work, reason: str) -> Work:
        return course.send_back(work=work, by=self.by, reason=reason)


class Conditions(Body):
    temperature = Number()
    humidity = Number(default="")
    meter = key_of(Instrument)
    hygrometer = key_of(Instrument, default=None, help_text="The meter's record in %.")


class Means(Body):
    instruments = _list(key_of(Instrument), 100, default=list)
    crms = _list(key_of(Crm), 100, default=list)


class Checklist(Body):
    answers = _list(serializers.BooleanField(), 100)
    note = text()


class ReferenceReadings(Strict):
    crm = key_of(Crm, default=None)
    result = key_of(Result, default=None)
    readings = _list(Number(), 1000)

    def validate(self, attrs: Any) -> Any:
        if bool(attrs["crm"]) == bool(attrs["result"]):
            raise serializers.ValidationError("Give either crm or result.")
        return attrs["crm"] or attrs["result"], attrs["readings"]


class Measuring(Body):
    samples = _list(ReferenceReadings(), 30)
    blank = _list(Number(), 1000)
    fresh_cuvettes = serializers.BooleanField(default=False)
    conclude = serializers.BooleanField(default=True)
    note = text()


class Verifications(_Works):
    queryset = Verification.objects.all()
    serializer_class = answer(Verification, f"{_WORK} {_START} scope qualification entries")
    filters = VerificationFilters
    outcomes = outcome.approve_verification, outcome.withdraw_verification

    @act(
        METROLOGIST,
        body=details(
            "NewVerification",
            Verification,
            _START,
            scope=_list(serializers.IntegerField(), 10, default=None),
            upload=File(required=False),
        ),
    )
    def create(self, scope: Any, **data: Any) -> Verification:
        return steps.start_verification(
            verification=changed(Verification(), data), scope=scope, by=self.by, **data
        )

    @act(METROLOGIST, body=Conditions)
    def conditions(self, work: Verification, **data: Any) -> Verification:
        return steps.record_conditions(verification=work, by=self.by, **data)

    @act(METROLOGIST, body=Means)
    def means(self, work: Verification, instruments: list[Any], crms: list[Any]) -> Verification:
        return steps.record_means(verification=work, means=[*crms, *instruments], by=self.by)

    @act(METROLOGIST, body=Checklist)
    def checklist(self, work: Verification, **data: Any) -> Verification:
        return steps.record_checklist(verification=work, by=self.by, **data)

    @act(METROLOGIST, body=Measuring)
    def readings(self, work: Verification, samples: Any, **data: Any) -> Verification:
        return steps.record_readings(verification=work, typed=samples, by=self.by, **data)

    @act(METROLOGIST, body=Reasoned)
    def adjustment(self, work: Verification, reason: str) -> Verification:
        return steps.record_adjustment(verification=work, reason=reason, by=self.by)

    @look()
    def report(self, work: Verification) -> dict[str, Any]:
        laboratory = Laboratory.load()
        return report.content(work, laboratory) | {
            "due": work.next_step(laboratory.today(), laboratory.zone)[0],
            "concerns": proof.concerns(work, laboratory),
            "impact": [
                {
                    "source": doubt.certificate.reference,
                    "first": doubt.first.isoformat(),
                    "last": doubt.last.isoformat(),
                    "url": doubt.url,
                }
                for doubt in failures.doubts(work, laboratory)
            ],
        }


class Groups(Body):
    groups = _list(Content(Series), MAX_GROUPS)


def _purpose() -> Any:
    return serializers.ChoiceField(["precision", "trueness"])


class Drawing(Period, Body):
    purpose = _purpose()
    group_by = serializers.ChoiceField(["analyst", "month", "crm"])


class Exclusion(Reasoned):
    group = serializers.IntegerField(help_text="Counted from 1.")
    value = serializers.IntegerField(default=None)
    restore = serializers.BooleanField(default=False)


class Pooling(Reasoned):
    purpose = _purpose()


class Adoption(Reasoned):
    figures = _list(Content(Adopted), validating.MAX_LEVELS)


def _levels() -> Any:
    return _list(Content(StudyLevel), validating.MAX_LEVELS)


class Studies(_Returnable):
    queryset = Study.objects.all()
    serializer_class = answer(
        Study, f"{_WORK} {_STUDY} method unit levels pooling adopted adoption_reason version"
    )
    filters = StudyFilters
    outcomes = validating.approve_study, validating.withdraw_study

    @act(METROLOGIST, body=details("NewStudy", Study, f"method {_STUDY}", levels=_levels()))
    def create(self, **data: Any) -> Study:
        return validating.save_study(study=changed(Study(), data), by=self.by, **data)

    @act(METROLOGIST, body=details("StudyChange", Study, _STUDY, Reasoned, levels=_levels()))
    def partial_update(self, study: Study, **data: Any) -> Study:
        data.setdefault("levels", study.study_levels)
        return validating.save_study(study=changed(study, data), by=self.by, **data)

    @act(METROLOGIST, body=Groups)
    def add_groups(self, study: Study, groups: list[Series]) -> Study:
        return validating.add_groups(study=study, groups=groups, by=self.by)

    @act(METROLOGIST, body=Drawing)
    def draw(self, study: Study, purpose: Any, group_by: str, since: Any, until: Any) -> Study:
        results = between_days(
            Result.objects.filter(method=study.method), "measured_at", since, until
        )
        return validating.add_groups(
            study=study, groups=draw(results, purpose, group_by, study), by=self.by
        )

    @act(METROLOGIST, body=Exclusion)
    def exclude(self, study: Study, **data: Any) -> Study:
        return validating.exclude(study=study, by=self.by, **data)

    @act(METROLOGIST, body=Pooling)
    def pool(self, study: Study, **data: Any) -> Study:
        return validating.pool_anyway(study=study, by=self.by, **data)

    @act(METROLOGIST, body=Adoption)
    def adopt(self, study: Study, **data: Any) -> Study:
        return validating.adopt(study=study, by=self.by, **data)

    @look()
    def report(self, study: Study) -> dict[str, Any]:
        return study_report.content(study) | {
            "groups": study.groups,
            "remarks": study_report.remarks(study),
        }


class Characterisations(_Returnable):
    queryset = Characterisation.objects.all()
    serializer_class = answer(Characterisation, f"{_WORK} {_CHARACTERISATION} content")
    filters = CharacterisationFilters
    outcomes = characterising.approve_characterisation, characterising.withdraw_characterisation

    @act(
        METROLOGIST,
        body=details(
            "NewCharacterisation", Characterisation, _CHARACTERISATION, equation=Content(Equation)
        ),
    )
    def create(self, **data: Any) -> Characterisation:
        return characterising.save_characterisation(
            work=changed(Characterisation(), data), by=self.by, **data
        )

    @act(
        METROLOGIST,
        body=details(
            "CharacterisationChange",
            Characterisation,
            _CHARACTERISATION,
            equation=Content(Equation),
        ),
    )
    def partial_update(self, work: Characterisation, **data: Any) -> Characterisation:
        data.setdefault("equation", work.equation)
        return characterising.save_characterisation(work=changed(work, data), by=self.by, **data)

    @act(METROLOGIST)
    def submit(self, work: Characterisation) -> Characterisation:
        return characterising.submit_characterisation(work=work, by=self.by)

    @look()
    def report(self, work: Characterisation) -> dict[str, Any]:
        return characterising.report(work) | {"remarks": characterising.remarks(work)}
