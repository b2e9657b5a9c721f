from datetime import datetime
from decimal import Decimal

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DecimalText, validate_positive, validate_unit
from labuncert.core.models import Record
from labuncert.core.moments import refined
from labuncert.core.records.guards import Guard
from labuncert.core.templatetags.figures import number
from labuncert.metrology import units
from labuncert.registry.models import Instrument

MOST_PERIODS = 366


class CheckSchedule(Record):
    """How an instrument is checked between calibrations: against what, how closely, how often."""

    class Period(models.TextChoices):
        DAY = "day", _("Days")
        SHIFT = "shift", _("Shifts")

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="check_schedules", verbose_name=_("instrument")
    )
    standard = models.CharField(
        _("check standard"), max_length=200, help_text=_("Such as a check weight, with its number.")
    )
    nominal = DecimalText(_("nominal value"))
    unit = models.CharField(
        _("unit"),
        max_length=30,
        blank=True,
        validators=[validate_unit],
        help_text=_("Of the nominal value and the readings. If empty, the instrument's."),
    )
    tolerance = DecimalText(_("tolerance, ±"), validators=[validate_positive])
    tolerance_unit = models.CharField(
        _("unit of the tolerance"),
        max_length=30,
        blank=True,
        validators=[validate_unit],
        help_text=_("Such as mg. If empty, that of the readings."),
    )
    every = models.PositiveSmallIntegerField(
        _("due every"),
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(MOST_PERIODS)],
    )
    period = models.CharField(_("counted in"), max_length=10, choices=Period, default=Period.DAY)
    in_use = models.BooleanField(_("in use"), default=True)
    started_at = models.DateTimeField(_("entered at"), editable=False)

    class Meta:
        verbose_name = _("schedule of checks")
        ordering = ["instrument__code", "id"]

    def __str__(self) -> str:
        return f"{self.instrument} · {self.standard}"

    @property
    def limits(self) -> str:
        """Its nominal value and tolerance, as text."""
        nominal, tolerance = number(self.nominal), number(self.tolerance)
        return f"{nominal} {self.unit} ± {tolerance} {self.tolerance_unit}"

    @property
    def frequency(self) -> str:
        """How often it is due, as text."""
        if self.period == self.Period.SHIFT:
            each, text = gettext("Each shift"), gettext("Once in %(n)s shifts")
        else:
            each, text = gettext("Each day"), gettext("Once in %(n)s days")
        return each if self.every == 1 else text % {"n": self.every}


class IntermediateCheck(Record):
    """One reading of a check standard, with the nominal value and tolerance of its own time."""

    class Status(models.TextChoices):
        VALID = "valid", _("Valid")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    schedule = models.ForeignKey(
        CheckSchedule,
        models.PROTECT,
        editable=False,
        related_name="checks",
        verbose_name=_("schedule of checks"),
    )
    reading = DecimalText(_("reading"))
    checked_at = models.DateTimeField(_("measured at"))
    remarks = models.TextField(_("remarks"), max_length=1000, blank=True)
    analyst = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        editable=False,
        related_name="+",
        verbose_name=_("checked by"),
    )
    entered_at = models.DateTimeField(_("entered at"), editable=False)
    # Both are in the schedule's unit, which never changes.
    nominal = DecimalText(_("nominal value"), editable=False)
    tolerance = DecimalText(_("tolerance, ±"), editable=False)
    is_good = models.BooleanField(_("within tolerance"), editable=False)
    # Also if a correction has since made it good.
    has_failed = models.BooleanField(default=False, editable=False)
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.VALID, editable=False
    )
    status_reason = models.TextField(blank=True, editable=False)

    guard = Guard(frozen=(Status.WITHDRAWN,), final=(Status.WITHDRAWN,))

    class Meta:
        verbose_name = _("intermediate check")
        ordering = ["-checked_at", "-id"]
        indexes = [models.Index(fields=["schedule", "checked_at"])]

    def __str__(self) -> str:
        return f"{self.schedule.instrument} · #{self.pk}"

    @property
    def place(self) -> tuple[datetime, int]:
        """Its position among its schedule's checks."""
        return self.checked_at, self.pk

    @property
    def moment(self) -> datetime:
        """Its time, with seconds if they are known."""
        return refined(self.checked_at, self.entered_at)

    @property
    def deviation(self) -> Decimal:
        """The reading less the nominal value, in the schedule's unit."""
        return Decimal(self.reading) - Decimal(self.nominal)

    def as_tolerance(self, difference: Decimal | str) -> Decimal:
        """A difference of readings, in the unit that its schedule states the tolerance in."""
        source, target = self.schedule.unit, self.schedule.tolerance_unit
        return units.convert_difference(Decimal(difference), source, target).normalize()

    @property
    def summary(self) -> str:
        """Its deviation beside its tolerance, as text."""
        unit, sign = self.schedule.tolerance_unit, "+" if self.deviation > 0 else ""
        deviation, tolerance = self.as_tolerance(self.deviation), self.as_tolerance(self.tolerance)
        return f"{sign}{number(deviation)} {unit} (± {number(tolerance)} {unit})"

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge. Withdrawing a failed one does not undo the failure."""
        if not self.is_good:
            return "bad", gettext("Check failed")
        if self.status == self.Status.WITHDRAWN:
            return "off", self.get_status_display()
        return "good", gettext("Within tolerance")

    @classmethod
    def history_lines(cls, name: str, value: object) -> dict[str, str] | None:
        return {} if name == "has_failed" else None
