from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.methods.models import Method

from .samples import Material

# Each divides a day, so that every day has the same rounds.
INTERVALS = (1, 2, 3, 4, 6, 8, 12, 24)


class Point(Record):
    """A place in the plant that is sampled on a schedule. Each round of it is a `Sample`."""

    # Short enough for a round's code to have a key of its own in the search index.
    code = models.CharField(
        _("code"),
        max_length=16,
        unique=True,
        help_text=_("Analysts type or scan it every round. It cannot be changed later."),
    )
    name = models.CharField(_("name"), max_length=200)
    material = models.ForeignKey(
        Material, models.PROTECT, related_name="points", verbose_name=_("material")
    )
    every_hours = models.PositiveSmallIntegerField(
        _("hours between rounds"), choices=[(n, str(n)) for n in INTERVALS], default=2
    )
    first_at = models.TimeField(
        _("starting from"), default=time(8), help_text=_("The local time of any one round.")
    )
    allowed_minutes = models.PositiveSmallIntegerField(
        _("minutes allowed for the tests"),
        default=90,
        validators=[MinValueValidator(5), MaxValueValidator(2880)],
        help_text=_("After this, a round is overdue."),
    )
    panel = models.ManyToManyField(
        Method, blank=True, related_name="+", verbose_name=_("panel of tests")
    )
    in_use = models.BooleanField(_("in use"), default=True)
    scheduled_since = models.DateTimeField(_("schedule in force since"), editable=False)

    class Meta:
        verbose_name = _("sampling point")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def schedule(self) -> str:
        """The schedule in words."""
        parts = {"hours": self.every_hours, "time": f"{self.first_at:%H:%M}"}
        return _("Every %(hours)s h from %(time)s") % parts

    @property
    def label_lines(self) -> list[str]:
        """The lines printed on its label, beside the QR code."""
        return [self.name, str(self.material), self.schedule]

    def times_from(self, start: datetime, zone: ZoneInfo) -> Iterator[datetime]:
        """The planned times at or after `start`, in UTC, without end.

        They follow the wall clock. A time that the clocks skip is taken an hour later. One that
        they repeat is taken once, unless the point is sampled every hour.
        """
        hours = range(self.first_at.hour % self.every_hours, 24, self.every_hours)
        day = start.astimezone(zone).date() - timedelta(days=1)
        while True:
            moments = set()
            for hour in hours:
                local = datetime.combine(day, time(hour, self.first_at.minute), zone)
                first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
                moments |= {first, max(first, second)} if self.every_hours == 1 else {first}
            for moment in sorted(moments):
                if moment >= start:
                    yield moment
                    start = moment + timedelta(seconds=1)
            day += timedelta(days=1)

    def code_at(self, moment: datetime, zone: ZoneInfo) -> str:
        """The code of its round at that time. The second pass of a repeated hour ends in B."""
        local = moment.astimezone(zone)
        return f"{self.code}-{local:%Y%m%d-%H%M}{'B' * local.fold}"
