from datetime import date, datetime
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..records.guards import Guard
from .record import Record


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
    allow_self_approval = models.BooleanField(
        _("allow self-approval"),
        default=False,
        help_text=_("For a one-person laboratory. Documents then say who approved their own work."),
    )
    is_demo = models.BooleanField(_("demo"), default=False, editable=False)

    class Meta:
        verbose_name = _("laboratory")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_laboratory")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("core:laboratory")

    @classmethod
    def load(cls) -> "Laboratory":
        """The laboratory, or an unsaved one with the defaults before it is set up."""
        return next(iter(cls.objects.all()), None) or cls(pk=1)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def day_of(self, moment: datetime) -> date:
        """The date of a moment in the laboratory's time zone."""
        return moment.astimezone(self.zone).date()

    def today(self) -> date:
        """Today's date in the laboratory's time zone."""
        return self.day_of(timezone.now())
