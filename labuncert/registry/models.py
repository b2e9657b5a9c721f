from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.formats import localize
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import Refused
from labuncert.core.fields import DecimalText, validate_unit
from labuncert.core.models import Attachment, Laboratory, Record
from labuncert.core.records.guards import Guard
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.intervals import Interval

from . import statements
from .errata import Erratum
from .statements import CertifiedValue

WARNING_DAYS = 30
MAX_LIFE_DAYS = 36_500


def expiry_state(last_day: date) -> tuple[str, str]:
    """The badge for a last valid day: in date, expiring within WARNING_DAYS, or expired."""
    days = (last_day - timezone.localdate()).days
    if days < 0:
        return "bad", str(_("Expired"))
    if days <= WARNING_DAYS:
        return "warn", str(_("Expires soon"))
    return "good", str(_("In date"))


class Corrigible(Record):
    """A record whose figures may turn out to have been wrong for a period."""

    errata = models.JSONField(_("errata"), default=list, editable=False)

    class Meta:
        abstract = True

    @property
    def errata_lines(self) -> dict[str, str]:
        """Each erratum as text, by the number of its record of nonconforming work."""
        return self.history_lines("errata", self.errata) or {}

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name != "errata":
            return None
        return {item.basis: f"{item.period}: {item.figures}" for item in map(Erratum.read, value)}


class Stock(Corrigible):
    """A material with a shelf life."""

    code = models.CharField(
        _("code"), max_length=50, unique=True, help_text=_("As on the label in the laboratory.")
    )
    name = models.CharField(_("name"), max_length=300)
    expires_on = models.DateField(_("last valid day"))
    in_use = models.BooleanField(
        _("in use"), default=True, help_text=_("Clear this when it is used up or discarded.")
    )
    notes = models.TextField(_("notes"), max_length=2000, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.code

    @property
    def first_day(self) -> date | None:
        """The first day on which it may be used, if that is known."""
        raise NotImplementedError

    @property
    def last_day(self) -> date:
        """The last day on which it may be used."""
        return self.expires_on

    def holds_on(self, day: date) -> bool:
        """Whether the day is within its life, which includes both ends."""
        return (self.first_day or day) <= day <= self.last_day

    @property
    def is_usable(self) -> bool:
        """Whether it is in use and has not expired."""
        return self.in_use and timezone.localdate() <= self.last_day

    @property
    def state(self) -> tuple[str, str]:
        return expiry_state(self.last_day) if self.in_use else ("off", str(_("Not in use")))


class Crm(Stock):
    """One lot of a certified reference material."""

    lot = models.CharField(_("lot"), max_length=100)
    producer = models.CharField(_("producer"), max_length=200, blank=True)
    certificate_number = models.CharField(_("certificate number"), max_length=100, blank=True)
    certified_on = models.DateField(_("certified on"), null=True, blank=True)
    opened_on = models.DateField(
        _("opened on"),
        null=True,
        blank=True,
        help_text=_("It cannot be used before this day. Give each bottle a code of its own."),
    )
    days_after_opening = models.PositiveIntegerField(
        _("life after opening, days"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_LIFE_DAYS)],
        help_text=_("If its certificate sets one. It is then usable only with an opening date."),
    )
    values = models.JSONField(_("certified values"), default=list, editable=False)
    file = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("certificate's file")
    )

    class Meta:
        verbose_name = _("CRM")
        ordering = ["code"]

    @property
    def first_day(self) -> date | None:
        return max(filter(None, (self.certified_on, self.opened_on)), default=None)

    @property
    def last_day(self) -> date:
        """The certificate's last valid day, or the end of its life after opening if sooner."""
        if self.opened_on and self.days_after_opening:
            return min(self.expires_on, self.opened_on + timedelta(self.days_after_opening))
        return self.expires_on

    @property
    def is_sealed(self) -> bool:
        """Whether it has a life after opening, but no opening date yet."""
        return bool(self.days_after_opening) and self.opened_on is None

    def holds_on(self, day: date) -> bool:
        return not self.is_sealed and super().holds_on(day)

    @property
    def _is_in_reserve(self) -> bool:
        """Whether it is sealed and far from expiry. Nearer to it, the expiry matters more."""
        days_left = (self.last_day - timezone.localdate()).days
        return self.in_use and self.is_sealed and days_left > WARNING_DAYS

    @property
    def is_usable(self) -> bool:
        """Whether it is in use, has not expired, and is not a sealed bottle in reserve."""
        return super().is_usable and not self._is_in_reserve

    @property
    def state(self) -> tuple[str, str]:
        return ("off", str(_("Not opened"))) if self._is_in_reserve else super().state

    def clean(self) -> None:
        if self.opened_on and self.opened_on > Laboratory.load().today():
            raise Refused(gettext("This date is in the future."), "opened_on")
        if self.opened_on and self.expires_on and self.opened_on > self.expires_on:
            raise Refused(gettext("This is after its last valid day."), "opened_on")

    @property
    def certified_values(self) -> list[CertifiedValue]:
        return [CertifiedValue.read(value) for value in self.values]

    def value_of(self, component: str, day: date | None = None) -> CertifiedValue | None:
        """The certified value of a component, in any letter case, with the errata for `day`."""
        name = component.casefold()
        certified = next(
            (value for value in self.certified_values if value.component.casefold() == name), None
        )
        for erratum in Erratum.on(self.errata, day) if day else ():
            certified = certified and erratum.certified(certified)
        return certified

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name != "values":
            return super().history_lines(name, value)
        return {str(_(item["component"])): str(CertifiedValue.read(item)) for item in value}


class Titrant(Stock):
    """One batch of a titrant."""

    prepared_on = models.DateField(_("prepared on"))

    class Meta:
        verbose_name = _("titrant batch")
        ordering = ["-prepared_on", "code"]

    @property
    def first_day(self) -> date | None:
        return self.prepared_on


class Instrument(Record):
    """A measuring instrument, with its range and its times out of service."""

    code = models.CharField(
        _("code"), max_length=50, unique=True, help_text=_("As on the label, such as BAL-01.")
    )
    kind = models.CharField(_("kind"), max_length=50)
    name = models.CharField(_("name or model"), max_length=300)
    serial_number = models.CharField(_("serial number"), max_length=100)
    unit = models.CharField(
        _("unit"),
        max_length=30,
        validators=[validate_unit],
        help_text=_("Of the range, such as g or cm³."),
    )
    range_min = DecimalText(_("range from"), default="0")
    range_max = DecimalText(_("range to"))
    in_service = models.BooleanField(_("in service"), default=True)
    # [start, end] of each time out of service, for late entries; the last end may be null.
    outages = models.JSONField(default=list, editable=False)
    notes = models.TextField(_("notes"), max_length=2000, blank=True)

    class Meta:
        verbose_name = _("instrument")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def label_lines(self) -> list[str]:
        """The lines of text on its printed label."""
        certificate = self.certificate
        due = certificate and certificate.fit and localize(certificate.valid_until)
        lines = [self.name, f"№ {self.serial_number}"]
        return [*lines, f"{capfirst(_('last valid day'))}: {due}"] if due else lines

    @property
    def range(self) -> Interval:
        """The measuring range, in its `unit`."""
        return Interval(Decimal(self.range_min), Decimal(self.range_max))

    def was_out_of_service(self, moment: datetime) -> bool:
        """Whether an outage covers the moment.

        Times are kept to the minute, and work of the outage's first minute came before it.
        """
        return any(
            datetime.fromisoformat(start) < moment
            and (end is None or moment < datetime.fromisoformat(end))
            for start, end in self.outages
        )

    def latest_certificate(self, day: date) -> "Calibration | None":
        """Its newest certificate or notice of unfitness by that day, even if expired."""
        return latest_of(self.calibrations.all(), day)

    @property
    def certificate(self) -> "Calibration | None":
        """What is shown for it today: its latest certificate, or else its characterisation."""
        return self.latest_certificate(timezone.localdate()) or self.characterisation

    @property
    def characterisation(self) -> "Calibration | None":
        """Its newest characterisation today, even if expired."""
        return latest_of(self.calibrations.all(), timezone.localdate(), characterisation=True)

    @property
    def is_usable(self) -> bool:
        """Whether it is in service, not unfit, and calibrated or characterised for today."""
        today = timezone.localdate()
        certificate = self.latest_certificate(today)
        if not self.in_service or (certificate and not certificate.fit):
            return False
        return any(item and item.holds_on(today) for item in (certificate, self.characterisation))

    @property
    def state(self) -> tuple[str, str]:
        if not self.in_service:
            return "off", str(_("Out of service"))
        today = timezone.localdate()
        certificate = self.latest_certificate(today)
        lapsed = certificate is None or (certificate.fit and not certificate.holds_on(today))
        if lapsed and (described := self.characterisation) and described.holds_on(today):
            return "warn", str(_("Characterised, not calibrated"))
        if shown := self.certificate:
            return shown.state
        return "bad", str(_("No certificate"))

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "kind":
            return {str(_("Kind")): str(_(value))}
        return {} if name == "outages" else None


class Onset(NamedTuple):
    """The minute from which approved work vouches for an instrument, and its last failure by then.

    Each kind of work that writes a certificate has one, as `onset`.
    """

    at: datetime
    failed_at: datetime | None = None


class Calibration(Corrigible):
    """An instrument's certificate."""

    class Status(models.TextChoices):
        VALID = "valid", _("Valid")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    instrument = models.ForeignKey(
        Instrument,
        models.PROTECT,
        editable=False,
        related_name="calibrations",
        verbose_name=_("instrument"),
    )
    number = models.CharField(_("certificate number"), max_length=100)
    issuer = models.CharField(_("issued by"), max_length=200, blank=True)
    calibrated_on = models.DateField(_("calibrated on"))
    valid_until = models.DateField(_("last valid day"))
    figures = models.JSONField(_("uncertainty"), editable=False)
    file = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("certificate's file")
    )
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.VALID, editable=False
    )
    status_reason = models.TextField(editable=False, blank=True)
    # The reference of the approved work that wrote this certificate, which then cannot be edited.
    basis = models.CharField(max_length=80, editable=False, blank=True)
    # A notice of unfitness ends the certificate before it, and allows nothing.
    fit = models.BooleanField(_("fit for use"), default=True, editable=False)

    guard = Guard(frozen=(Status.WITHDRAWN,), final=(Status.WITHDRAWN,))

    class Meta:
        verbose_name = _("calibration certificate")
        ordering = ["-calibrated_on", "-id"]

    def __str__(self) -> str:
        return f"{self.instrument} · {self.number}"

    @property
    def statement(self) -> StatedUncertainty:
        """Its figures as issued, without errata."""
        return statements.load(self.figures)

    @property
    def place(self) -> tuple[date, int]:
        """The key that sorts certificates by age. Of two on one day, the later entry is newer."""
        return self.calibrated_on, self.pk

    @property
    def is_characterisation(self) -> bool:
        """Whether it describes an influence on the instrument, beside its certificate."""
        return "response" in self.figures

    def statement_on(self, day: date) -> StatedUncertainty:
        """Its figures with the errata for that day applied."""
        statement = self.statement
        for erratum in Erratum.on(self.errata, day):
            statement = erratum.statement(statement)
        return statement

    @property
    def summary(self) -> str:
        """Its uncertainty as one line of text, or that the instrument is unfit."""
        return statements.describe(self.statement) if self.fit else str(_("Unfit for use"))

    def holds_on(self, day: date) -> bool:
        """Whether it is fit, not withdrawn, and in date on that day. A newer one is ignored."""
        valid = self.fit and self.status == self.Status.VALID
        return valid and self.calibrated_on <= day <= self.valid_until

    @property
    def state(self) -> tuple[str, str]:
        if self.status == self.Status.WITHDRAWN:
            return "bad", self.get_status_display()
        if self not in (self.instrument.certificate, self.instrument.characterisation):
            return "off", str(_("Replaced"))
        return expiry_state(self.valid_until) if self.fit else ("bad", str(_("Unfit for use")))

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name != "figures":
            return {} if name == "basis" else super().history_lines(name, value)
        statement = statements.load(value)
        lines = {str(_("Uncertainty")): statements.describe(statement)}
        for label, table in (
            (_("U at %(reading)s"), statement.table),
            (_("Error at %(reading)s"), statement.errors),
        ):
            for reading, figure in table:
                at = f"{reading} {statement.reading_unit}"
                lines[label % {"reading": at}] = f"{figure} {statement.unit}"
        if statement.errors:
            applied = _("yes") if statement.apply_corrections else _("no")
            lines[str(_("Corrections applied"))] = str(applied)
        return lines


def latest_of(
    certificates: Iterable[Calibration], day: date, *, characterisation: bool = False
) -> Calibration | None:
    """The newest certificate, or characterisation, that had begun by a day and is not withdrawn.

    A new certificate ends the one before it, even if that had longer to run. So does a new
    characterisation, but neither kind ends the other.
    """
    begun = [
        item
        for item in certificates
        if item.status == Calibration.Status.VALID
        and item.calibrated_on <= day
        and item.is_characterisation == characterisation
    ]
    return max(begun, key=lambda item: item.place, default=None)
