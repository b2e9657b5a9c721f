import re
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..records.guards import Guard
from ..records.rehearsal import whole_table
from .record import Record

MOST_BETWEEN_CONTROLS = 1000


class _WithoutData(models.Manager["Attachment"]):
    def get_queryset(self) -> models.QuerySet["Attachment"]:
        return super().get_queryset().defer("data")


class Attachment(Record):
    """A file, kept in the database so that one backup holds everything."""

    name = models.CharField(_("file name"), max_length=200)
    size = models.PositiveIntegerField(_("size"))
    sha256 = models.CharField("SHA-256", max_length=64)
    data = models.BinaryField()

    objects = _WithoutData()
    guard = Guard(append_only=True)
    unaudited = ("data",)

    class Meta:
        verbose_name = _("file")
        base_manager_name = "objects"

    def __str__(self) -> str:
        return self.name


def validate_time_zone(name: str) -> None:
    """Refuse a name that is not an IANA time zone."""
    if name not in available_timezones():
        raise ValidationError(_("Choose a time zone from the list."))


def read_shift_starts(text: str) -> list[time]:
    """The times of day in a text such as "08:00, 20:00", in order. Anything else is refused."""
    parts = re.findall(r"[^\s,;]+", text)
    matches = [re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", part) for part in parts]
    times = {time(int(match[1]), int(match[2])) for match in matches if match}
    if not parts or len(times) != len(parts):
        raise ValidationError(_("Type each shift's starting time once, as in 08:00, 20:00."))
    return sorted(times)


def validate_shift_starts(text: str) -> None:
    """Refuse a text that is not a list of different times of day."""
    read_shift_starts(text)


class Laboratory(Record):
    """The one laboratory that this database belongs to."""

    name = models.CharField(_("name"), max_length=300)
    address = models.TextField(_("address"), max_length=500, blank=True)
    contact = models.CharField(_("telephone and e-mail"), max_length=200, blank=True)
    web_address = models.CharField(
        _("web address"),
        max_length=200,
        blank=True,
        validators=[
            RegexValidator(r"^https?://[^\s/?#]+/?$", _("Type it as https://lab.example.org"))
        ],
        help_text=_("Where documents' QR codes lead. If empty, the address that the browser used."),
    )
    logo = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("logo")
    )
    time_zone = models.CharField(
        _("time zone"),
        max_length=64,
        default="UTC",
        validators=[validate_time_zone],
        help_text=_("Certificates hold through their last day in this zone."),
    )
    shift_starts = models.CharField(
        _("shifts start at"),
        max_length=60,
        default="08:00, 20:00",
        validators=[validate_shift_starts],
        help_text=_("By the clock in that zone. Each shift lasts until the next one starts."),
    )
    allow_self_approval = models.BooleanField(
        _("allow self-approval"),
        default=False,
        help_text=_("For a one-person laboratory. Documents then say who approved their own work."),
    )
    require_authorisation = models.BooleanField(
        _("analysts need authorisation"),
        default=False,
        help_text=_("From now on, readings by a trainee or an unauthorised analyst are queried."),
    )
    second_person_publishes = models.BooleanField(
        _("a second person publishes a method"),
        default=False,
        help_text=_("A manager or metrologist who had no hand in the draft."),
    )
    control_each_shift = models.BooleanField(
        _("a control is due each shift"),
        default=False,
        help_text=_("From now on, a method's results are queried until their shift has a control."),
    )
    control_every = models.PositiveSmallIntegerField(
        _("most samples between controls"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(MOST_BETWEEN_CONTROLS)],
        help_text=_("From now on, a method's further results are queried. Empty sets no limit."),
    )
    # Written and read by `core.policies`.
    policy_changes = models.JSONField(default=list, editable=False)
    is_demo = models.BooleanField(_("demo"), default=False, editable=False)

    class Meta:
        verbose_name = _("laboratory")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_laboratory")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("core:laboratory")

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name == "policy_changes" else None

    @classmethod
    def load(cls) -> "Laboratory":
        """The laboratory, or an unsaved one with the defaults before it is set up."""
        return next(iter(whole_table(cls)), None) or cls(pk=1)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def shift_times(self) -> list[time]:
        """The times of day at which shifts start, in order."""
        return read_shift_starts(self.shift_starts)

    def day_of(self, moment: datetime) -> date:
        """The date of a moment in the laboratory's time zone."""
        return moment.astimezone(self.zone).date()

    def today(self) -> date:
        """Today's date in the laboratory's time zone."""
        return self.day_of(timezone.now())
