"""The shift board."""

from rest_framework import serializers

from labuncert.bench.models import Point
from labuncert.quality.board.bodies import BoardPoint, ShiftBody

from ...fields import IdField, MomentField, StoredJsonField
from ...serializers import IssuingSerializer, StrictSerializer


class ShiftSerializer(StrictSerializer):
    """A shift to show."""

    at = MomentField(required=False, help_text="Any time within the shift. Now by default.")


class TrendOfPointSerializer(ShiftSerializer):
    """A point whose rounds are wanted, up to the end of a shift."""

    point = IdField(queryset=Point.objects.all())


class ShiftToIssueSerializer(ShiftSerializer, IssuingSerializer):
    """A shift whose report is to be issued."""


class ShiftBoardSerializer(serializers.Serializer[dict[str, ShiftBody]]):
    """The board of one shift."""

    shift = StoredJsonField(ShiftBody)


class TrendSerializer(serializers.Serializer[dict[str, BoardPoint]]):
    """A point's latest rounds."""

    point = StoredJsonField(BoardPoint)
