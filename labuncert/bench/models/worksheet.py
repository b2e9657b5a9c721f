"""Readings that are on record before their test has a result."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.methods.calculation import Stored, Taken
from labuncert.methods.models import Method

from .samples import Sample

# A reading's portion, numbered from 1, and its symbol.
CellKey = tuple[int, str]


class KeptReading(Stored):
    """One reading as typed, with who took it, when, and on which instrument."""

    portion: int
    symbol: str
    text: str
    unit: str
    taken: Taken
    instrument: int | None = None
    instrument_code: str = ""

    @property
    def key(self) -> CellKey:
        """Its place in the row."""
        return self.portion, self.symbol


class WorksheetRow(Record):
    """A test's readings so far, as a rule its masses, which any analyst can finish.

    It is no draft result: it needs no titre yet, has no figure, and leaves its order waiting.
    """

    class Status(models.TextChoices):
        OPEN = "open", _("In progress")
        FINISHED = "finished", _("Done")
        DISCARDED = "discarded", _("Discarded")

    CLOSED = (Status.FINISHED, Status.DISCARDED)

    sample = models.ForeignKey(
        Sample, models.PROTECT, related_name="worksheet_rows", verbose_name=_("sample")
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, db_index=True
    )
    status_reason = models.TextField(_("reason"), blank=True)
    begun_at = models.DateTimeField(_("begun at"))
    readings = models.JSONField(_("Readings"), default=list)
    # The settings under which they were typed. `shared` has the keys of chosen titres, by symbol.
    parameters = models.JSONField(_("parameters"), default=dict)
    answers = models.JSONField(_("observations"), default=dict)
    shared = models.JSONField(default=dict)

    guard = Guard(frozen=CLOSED, final=CLOSED)

    class Meta:
        verbose_name = _("worksheet row")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["sample", "method"], condition=models.Q(status="open"), name="one_open_row"
            )
        ]

    def __str__(self) -> str:
        return f"{self.sample}: {self.method}"

    @property
    def kept(self) -> list[KeptReading]:
        """Its readings, by portion."""
        return [KeptReading.model_validate(reading) for reading in self.readings]

    @kept.setter
    def kept(self, readings: list[KeptReading]) -> None:
        self.readings = [item.dump() for item in sorted(readings, key=lambda item: item.portion)]

    @property
    def entry_url(self) -> str:
        """Its place on the worksheet."""
        query = {"sample": self.sample_id}
        return reverse("bench:worksheet-method", args=[self.method.code], query=query)

    @property
    def is_open(self) -> bool:
        """Whether it is neither finished nor discarded."""
        return self.status == self.Status.OPEN

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        return "info" if self.is_open else "off", self.get_status_display()

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name in ("parameters", "answers"):
            return {gettext(key): gettext(answer) for key, answer in value.items()}
        if name != "readings":
            return {} if name == "shared" else None
        return {
            f"{gettext('Portion %(n)s') % {'n': item.portion}}, {item.symbol}": item.text
            for item in map(KeptReading.model_validate, value)
        }
