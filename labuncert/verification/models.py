from datetime import date, datetime
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Result
from labuncert.core.models import Attachment, Record, WorkflowRecord
from labuncert.core.records.guards import Guard
from labuncert.metrology.certificates import SubRange
from labuncert.registry.models import Calibration, Crm, Instrument, Onset, expiry_state

from .log import MEASUREMENT, Log
from .plan import Plan, read_plan


class Procedure(Record):
    """One version of a procedure. A change is the next version."""

    code = models.SlugField(_("code"))
    number = models.PositiveIntegerField(_("version"))
    content = models.JSONField(_("definition"))

    guard = Guard(append_only=True)

    class Meta:
        verbose_name = _("verification procedure")
        ordering = ["code", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["code", "number"], name="one_procedure_version")
        ]

    def __str__(self) -> str:
        return f"{gettext(self.content['name'])} v{self.number}"

    @cached_property
    def plan(self) -> Plan:
        """The stored content, validated."""
        return read_plan(self.content)

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name == "content" else None


class Qualification(Record):
    """A certificate that entitles a user to verify instruments, up to its last valid day."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("verifier")
    )
    certificate = models.CharField(_("certificate number"), max_length=100)
    issuer = models.CharField(_("issued by"), max_length=200, blank=True)
    valid_until = models.DateField(_("last valid day"))
    file = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("certificate's file")
    )

    class Meta:
        verbose_name = _("verifier's qualification")
        ordering = ["-valid_until"]

    def __str__(self) -> str:
        return f"{self.user} · {self.certificate}"

    @property
    def state(self) -> tuple[str, str]:
        """The colour and label of its badge, by how soon it runs out."""
        return expiry_state(self.valid_until)


class Verification(WorkflowRecord):
    """One verification of an analyser by a procedure. `entries` stores its `log`."""

    class Kind(models.TextChoices):
        PRIMARY = "primary", _("Primary")
        PERIODIC = "periodic", _("Periodic")

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="+", verbose_name=_("analyser")
    )
    procedure = models.ForeignKey(
        Procedure, models.PROTECT, related_name="+", verbose_name=_("procedure")
    )
    kind = models.CharField(_("kind"), max_length=20, choices=Kind, default=Kind.PERIODIC)
    owner = models.CharField(
        _("owner"), max_length=300, blank=True, help_text=_("If empty, this laboratory.")
    )
    # Indexes into the plan's sub-ranges.
    scope = models.JSONField(_("sub-ranges"), editable=False, default=list)
    request = models.CharField(
        _("owner's written request"),
        max_length=500,
        blank=True,
        help_text=_("Its number and date. Needed to leave out a sub-range."),
    )
    request_file = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("request's file")
    )
    qualification = models.ForeignKey(
        Qualification, models.PROTECT, editable=False, verbose_name=_("verifier's qualification")
    )
    entries = models.JSONField(editable=False, default=dict)
    calibrations = models.ManyToManyField(
        Calibration, editable=False, verbose_name=_("calibration certificates")
    )
    crms = models.ManyToManyField(Crm, editable=False, verbose_name=_("CRMs"))
    results = models.ManyToManyField(Result, editable=False, verbose_name=_("results"))

    class Meta:
        verbose_name = _("verification")
        ordering = ["-id"]

    @property
    def log(self) -> Log:
        """All that has been recorded so far, read afresh from `entries`."""
        return Log.model_validate(self.entries)

    @property
    def plan(self) -> Plan:
        return self.procedure.plan

    @property
    def sub_ranges(self) -> list[SubRange]:
        """The procedure's sub-ranges that are being verified."""
        return [self.plan.sub_ranges[index] for index in self.scope]

    @property
    def reduced(self) -> bool:
        """Whether it leaves out any of the procedure's sub-ranges."""
        return len(self.scope) < len(self.plan.ranges)

    @property
    def operations(self) -> list[int]:
        """The indexes of the operations that its kind needs, and then MEASUREMENT."""
        periodic = self.kind == self.Kind.PERIODIC
        listed = enumerate(self.plan.operations)
        return [*(n for n, item in listed if not (periodic and item.primary_only)), MEASUREMENT]

    @property
    def verdict(self) -> tuple[str, str] | None:
        """The colour and label of its outcome's badge, or None until it has an outcome."""
        log = self.log
        if log.rejected:
            return "bad", gettext("Unfit for use")
        return ("good", gettext("Fit for use")) if log.has_passed(MEASUREMENT) else None

    @property
    def failed_at(self) -> datetime | None:
        """When the analyser failed in it, unless a manager has withdrawn its notice."""
        log = self.log
        lifted = log.rejected and self.approved_at and self.status == self.Status.WITHDRAWN
        return None if lifted else log.failed_at

    @property
    def onset(self) -> Onset:
        """The time of its last attempt, and of the analyser's latest failure up to it."""
        so_far = Verification.objects.filter(instrument=self.instrument_id, pk__lte=self.pk)
        failures = filter(None, (work.failed_at for work in so_far))
        return Onset(self.log.attempts[-1].at, max(failures, default=None))

    @property
    def subject(self) -> str:
        return str(self.instrument)

    def next_step(self, day: date, zone: Any) -> tuple[str, int | None]:
        """The step that is due on a day, and the operation that it concerns."""
        log = self.log
        if self.status != self.Status.DRAFT:
            return "done", None
        # Work that is resumed on another day is under that day's conditions.
        last = log.conditions[-1] if log.conditions else None
        if last is None or not last.within or last.at.astimezone(zone).date() != day:
            return "conditions", None
        if log.means is None:
            return "means", None
        if log.attempts and not (log.attempts[-1].passed or log.attempts[-1].adjustment):
            return "adjustment", log.attempts[-1].operation
        due = next(operation for operation in self.operations if not log.has_passed(operation))
        return "readings" if due == MEASUREMENT else "checklist", due

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name != "entries":
            return {} if name == "scope" else None
        log = Log.model_validate(value)
        lines: dict[str, str] = {}
        for readings in (*(item.readings for item in log.judged), log.unfinished):
            typed = {item.source.label: item.readings for item in readings.series}
            typed[gettext("Blank")] = readings.blank
            lines |= {name: " ".join(figures) for name, figures in typed.items() if figures}
        return lines
