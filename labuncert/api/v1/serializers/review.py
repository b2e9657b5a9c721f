"""The `review` of a titre or result: whether it stands, worked out when it is asked for."""

from functools import cached_property
from typing import Any

from rest_framework import serializers

from labuncert.bench.models import Result, Titre
from labuncert.bench.standing import Examiner, Severity
from labuncert.bench.standing.verdicts import Verdict
from labuncert.methods import wording
from labuncert.methods.judgement import Judgement

from ...fields import MomentField, StoredJsonField


class QueryAnswerSerializer(serializers.Serializer[Any]):
    """A manager's reason for going ahead despite a query."""

    reason = serializers.CharField()
    by = serializers.IntegerField(source="given_by_id")
    at = MomentField(source="given_at")


class FindingSerializer(serializers.Serializer[Any]):
    """Something that stops a record, queries it, or is worth a note."""

    code = serializers.CharField(help_text="See docs/standing.md. Codes may be added.")
    severity = serializers.ChoiceField([severity.value for severity in Severity])
    text = serializers.CharField()
    cause = serializers.CharField(source="cause.reference", help_text="Such as bench.hold:3.")
    url = serializers.CharField(source="cause.get_absolute_url", help_text="The cause's page.")
    answer = QueryAnswerSerializer(allow_null=True)


class ControlVerdictSerializer(serializers.Serializer[Any]):
    """How a control sample's result was judged, and against what."""

    verdict = serializers.ChoiceField([verdict.value for verdict in Verdict])
    basis = serializers.CharField()


class _ReviewSerializer(serializers.Serializer[Any]):
    @cached_property
    def examiner(self) -> Examiner:
        """One examiner for the whole answer, which may be a page of records."""
        shown = self.root.instance if isinstance(self.root.instance, list) else [self.root.instance]
        results = [record for record in shown if isinstance(record, Result)]
        examiner = Examiner(results)
        if titres := {record.pk for record in shown if isinstance(record, Titre)}:
            examiner.expect_titres(titres)
        return examiner


class TitreReviewSerializer(_ReviewSerializer):
    """A titre's findings."""

    findings = FindingSerializer(many=True)

    def to_representation(self, instance: Titre) -> Any:
        return super().to_representation({"findings": self.examiner.examine_titre(instance)})


class ResultReviewSerializer(_ReviewSerializer):
    """A result's conformity with its specification, and its findings, the worst first."""

    conformity = StoredJsonField(Judgement, allow_null=True)
    stands = serializers.BooleanField(help_text="False if any finding is a stop.")
    findings = FindingSerializer(many=True)
    control = ControlVerdictSerializer(allow_null=True, help_text="For a control sample.")
    holds = serializers.ListField(
        child=serializers.IntegerField(), help_text="The holds that stop it."
    )
    concerns = serializers.ListField(
        child=serializers.CharField(), help_text="The texts of its other stops."
    )
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="Deviations from the method, and advice."
    )

    def to_representation(self, instance: Result) -> Any:
        examination, judgement = self.examiner.examine(instance), instance.judgement
        stops = examination.stops if instance.is_current else []
        return super().to_representation(
            {
                "conformity": judgement and judgement.dump(),
                "stands": examination.stands,
                "findings": examination.findings,
                "control": examination.control,
                "holds": [hold.pk for hold in examination.holds],
                "concerns": [stop.text for stop in stops if stop.cause not in examination.holds],
                "warnings": wording.warnings(instance.calculation),
            }
        )
