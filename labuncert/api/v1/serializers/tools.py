"""Imports. The calculator checks its own requests."""

from rest_framework import serializers

from labuncert.exchange.importing.kinds import KINDS
from labuncert.studies.models import Study

from ...fields import IdField, MethodCodeField
from ...serializers import FileSerializer, StrictSerializer


class NewImportSerializer(StrictSerializer):
    """A spreadsheet to import, as in docs/files.md."""

    kind = serializers.ChoiceField(list(KINDS), default="readings")
    method = MethodCodeField(default=None)
    study = IdField(queryset=Study.objects.all(), default=None)
    upload = FileSerializer()
    dry_run = serializers.BooleanField(default=False)
    dates = serializers.ChoiceField(["dmy", "mdy"], default=None)
