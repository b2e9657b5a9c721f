"""Sampling studies."""

from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling.bodies import OmittedRound, Target

from ...fields import StoredJsonField
from ...serializers import ModelBodySerializer, RecordSerializer
from .work import WORK_FIELDS

STUDY_FIELDS = ["point", "method", "variant", "since", "until", "valid_until", "notes"]


class SamplingStudySerializer(RecordSerializer):
    """A study of sampling at one point. Its `targets` are stored when it is submitted."""

    targets = StoredJsonField(list[Target])
    left_out = StoredJsonField(list[OmittedRound])

    class Meta:
        model = SamplingStudy
        fields = [*WORK_FIELDS, *STUDY_FIELDS, "material", "unit", "targets", "left_out"]


class NewSamplingStudySerializer(ModelBodySerializer):
    """A sampling study to start."""

    class Meta:
        model = SamplingStudy
        fields = ["revision", *STUDY_FIELDS]


class SamplingStudyChangeSerializer(NewSamplingStudySerializer):
    """Changes to a sampling study."""
