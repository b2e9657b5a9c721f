from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.methods.calculation import Stored
from labuncert.methods.models import Method
from labuncert.registry.models import Instrument

from .checks import IntermediateCheck
from .measurements import Place, Result, Titre

# The reason of a further hold, which takes what the lifted ones of the same failure did not cover.
CHECK_NOT_REGAINED = gettext_noop("No good check covers the time that the lifted hold left out.")


class SourceCondition(Stored):
    """Selects what rests on one record in a period. Records are named by `Record.reference`."""

    source: str
    first: date | None = None
    last: date | None = None
    # Approved work that rests on the source. What rests on its certificates is caught too.
    works: tuple[str, ...] = ()
    # Results that use the erratum with this basis, or this method version, are not caught.
    basis: str = ""
    corrected_version: int | None = None


class Hold(Record):
    """Stops results: those around a failed control or check, or those that rest on a source.

    It is a condition, which `standing.holds` tests. While it is open, `results` lists some that it
    has caught, so that no correction takes them out. Once lifted, it lists those released.
    """

    class Status(models.TextChoices):
        OPEN = "open", _("On hold")
        LIFTED = "lifted", _("Lifted")

    number = models.CharField(_("number"), max_length=30, unique=True)
    reason = models.TextField(_("reason"))
    placed_at = models.DateTimeField(_("placed at"))
    results = models.ManyToManyField(Result, related_name="holds", verbose_name=_("results"))
    method = models.ForeignKey(
        Method, models.PROTECT, null=True, related_name="+", verbose_name=_("method")
    )
    variant = models.CharField(max_length=300, blank=True)
    control = models.ForeignKey(
        Result, models.PROTECT, null=True, related_name="+", verbose_name=_("failed control")
    )
    failed_check = models.ForeignKey(
        IntermediateCheck,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("failed check"),
    )
    # As `results`, for the hold of a check.
    titres = models.ManyToManyField(Titre, related_name="+", verbose_name=_("Titres"))
    # The control's or check's time when it failed. The first release did not keep it.
    failed_at = models.DateTimeField(null=True)
    # Lifted because the control or check was mistyped, so control was never lost.
    cleared = models.BooleanField(default=False)
    source_condition = models.JSONField(null=True)
    # With their keys, these are two of `Measurement.place`.
    since = models.DateTimeField(_("results since"), null=True)
    since_key = models.PositiveBigIntegerField(default=0)
    until = models.DateTimeField(_("results until"), null=True)
    until_key = models.PositiveBigIntegerField(default=0)
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, db_index=True
    )
    cause = models.TextField(_("cause"), blank=True)
    action = models.TextField(_("action taken"), blank=True)

    guard = Guard(frozen=(Status.LIFTED,))

    class Meta:
        verbose_name = _("hold")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        return "bad" if self.status == self.Status.OPEN else "off", self.get_status_display()

    @cached_property
    def condition(self) -> SourceCondition | None:
        """What a hold on a source selects, or None for a failed control's hold."""
        stored = self.source_condition
        return SourceCondition.model_validate(stored) if stored else None

    @property
    def failure(self) -> Place | None:
        """Where its control stood when it failed. The holds of one failure share this."""
        if self.control is None:
            return None
        return self.failed_at or self.control.measured_at, self.control.first_key

    @property
    def check_failure(self) -> Place:
        """Where its check stood when it failed. Only for the hold of a check."""
        return self.failed_at or self.placed_at, self.failed_check_id or 0

    @property
    def instrument(self) -> Instrument | None:
        """The instrument whose check failed, if that is its cause."""
        return self.failed_check.schedule.instrument if self.failed_check else None

    @property
    def check_reach(self) -> SourceCondition | None:
        """For the hold of a check, a rough condition that errs towards too much."""
        if self.instrument is None or self.since is None:
            return None
        # A day earlier, because this is not in the laboratory's zone.
        first = self.since.date() - timedelta(days=1)
        return SourceCondition(source=self.instrument.reference, first=first)

    def surrounds(self, moment: datetime) -> bool:
        """Whether a time lies after its start, and not after its end."""
        return (self.since is None or self.since < moment) and moment <= (self.until or moment)

    def begins_before(self, place: Place) -> bool:
        """Whether its window starts before that place in the order of results."""
        return self.since is None or (self.since, self.since_key) < place

    def spans(self, place: Place) -> bool:
        """Whether its recorded window has that place in it."""
        # The first release gave a source's hold no end.
        return self.begins_before(place) and place <= (self.until or self.placed_at, self.until_key)

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "reason":
            return {str(_("Reason")): str(_(value))}
        if name == "results":
            return {str(_("Results")): str(len(value) or "")}
        unshown = ("since_key", "until_key", "variant", "failed_at", "cleared", "source_condition")
        return {} if name in unshown else None
