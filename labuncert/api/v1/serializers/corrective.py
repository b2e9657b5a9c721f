"""Corrective actions."""

from rest_framework import serializers

from labuncert.bench.models import Hold
from labuncert.core.errors import MAX_REASON
from labuncert.core.models import User
from labuncert.quality.models import CorrectiveAction

from ...fields import DayField, IdField, OptionalTextField
from ...serializers import (
    BodySerializer,
    ModelBodySerializer,
    ReasonedSerializer,
    RecordSerializer,
    SignedSerializer,
)

ACTION_FIELDS = ["problem", "plan", "owner", "due_on"]


class CorrectiveActionSerializer(RecordSerializer):
    """What one person must do so that a fault does not recur, and the check that it worked."""

    follow_up = serializers.IntegerField(source="follow_up.pk", read_only=True, allow_null=True)

    class Meta:
        model = CorrectiveAction
        fields = [
            "id",
            "revision",
            "number",
            "hold",
            "follows",
            "follow_up",
            *ACTION_FIELDS,
            "opened_at",
            "work_done",
            "done_by",
            "done_at",
            "check_on",
            "evidence",
            "checked_by",
            "self_checked",
            "closed_at",
            "status",
            "status_reason",
        ]


class NewCorrectiveActionSerializer(ModelBodySerializer):
    """A corrective action to plan."""

    hold = IdField(
        queryset=Hold.objects.all(),
        default=None,
        allow_null=True,
        help_text="The hold that it answers. For nonconforming work, give that record's `hold`.",
    )

    class Meta:
        model = CorrectiveAction
        fields = ["revision", "hold", *ACTION_FIELDS]


class CorrectiveActionChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to an action that is still to be done."""

    class Meta:
        model = CorrectiveAction
        fields = ["revision", "reason", *ACTION_FIELDS]


class ActionCompletionSerializer(BodySerializer):
    """What was done, and when its effect is to be checked."""

    work_done = serializers.CharField(max_length=MAX_REASON)
    check_on = DayField()


class ActionCheckSerializer(SignedSerializer):
    """Whether it worked. If not, `plan` and `due_on` are those of the next action."""

    effective = serializers.BooleanField()
    evidence = serializers.CharField(max_length=MAX_REASON)
    plan = OptionalTextField()
    owner = IdField(queryset=User.objects.all(), required=False, help_text="By default the same.")
    due_on = DayField(required=False)
