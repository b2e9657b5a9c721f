"""The forms for intermediate checks and their schedules."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import MomentField, ReadingField
from labuncert.core.pages.forms import RecordForm

from ..models import CheckSchedule, IntermediateCheck


class ScheduleForm(RecordForm[CheckSchedule]):
    """What an instrument is checked against, and how often."""

    class Meta(RecordForm.Meta):
        model = CheckSchedule
        fields = [
            "standard", "nominal", "unit", "tolerance", "tolerance_unit", "every", "period",
            "in_use",
        ]  # fmt: skip

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["unit"].disabled = bool(self.instance.revision)


class CheckForm(RecordForm[IntermediateCheck]):
    """A new or corrected check. The reading may come from a balance that types."""

    class Meta(RecordForm.Meta):
        model = IntermediateCheck
        fields = ["reading", "checked_at", "remarks"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["reading"] = ReadingField(label=_("Reading"), unit=self.instance.schedule.unit)
        if not self.instance.revision:
            self.fields["checked_at"] = MomentField(
                label=_("Measured at"), required=False, help_text=_("If empty, now.")
            )
        self.fields["remarks"].help_text = _("After a failure, say what was done about it.")
