"""Proficiency tests: a round, and the score of each result that was reported in it."""

from typing import Any, Literal

from django.db import models
from django.db.models import QuerySet
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from typing_extensions import TypedDict

from labuncert.bench.models import Result, Sample
from labuncert.core.fields import DecimalText, validate_positive, validate_unit
from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.core.templatetags.figures import number

from .nonconformity import Nonconformity

ScoreName = Literal["z", "z_prime", "zeta", "En"]
SYMBOLS: dict[ScoreName, str] = {"z": "z", "z_prime": "z′", "zeta": "ζ", "En": "Eₙ"}


class ProficiencyRound(Record):
    """One round of a proficiency test, or of a comparison. Reporting its results freezes it."""

    class Kind(models.TextChoices):
        PROVIDER = "provider", _("A provider's proficiency test")
        NEIGHBOURS = "neighbours", _("A comparison with other laboratories")
        ANALYSTS = "analysts", _("A comparison among our analysts")

    class Status(models.TextChoices):
        OPEN = "open", _("In progress")
        REPORTED = "reported", _("Results reported")
        CANCELLED = "cancelled", _("Cancelled")

    number = models.CharField(_("number"), max_length=30, unique=True, editable=False)
    kind = models.CharField(_("kind"), max_length=20, choices=Kind, default=Kind.PROVIDER)
    name = models.CharField(_("scheme and round"), max_length=200)
    organiser = models.CharField(_("provider or participants"), max_length=300, blank=True)
    due_on = models.DateField(_("results due by"))
    samples = models.ManyToManyField(
        Sample, related_name="proficiency_rounds", editable=False, verbose_name=_("samples")
    )
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, editable=False
    )
    status_reason = models.TextField(blank=True, editable=False)
    reported_at = models.DateTimeField(_("results reported at"), null=True, editable=False)

    guard = Guard(frozen=(Status.REPORTED, Status.CANCELLED))

    class Meta:
        verbose_name = _("proficiency round")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def is_open(self) -> bool:
        """Whether its results are still to be reported."""
        return self.status == self.Status.OPEN

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        return "info" if self.is_open else "off", self.get_status_display()


class Outcome(TypedDict):
    """A result's scores, with the figures behind them in the result's unit.

    `signals` has the scores that count: z or z′, ζ and E_n. `participants` is set for a consensus.
    """

    assigned: float
    u_assigned: float | None
    sigma: float | None
    participants: int | None
    difference: float
    scores: dict[ScoreName, float]
    signals: dict[ScoreName, Literal["acceptable", "warning", "action"]]


class ProficiencyScore(Record):
    """A result as it was reported in a round, the figures that came back, and its scores.

    An approved result never changes, so a correction or retest leaves the score as it is.
    """

    class Signal(models.TextChoices):
        """In order, the worst last."""

        NONE = "none", _("Not scored")
        ACCEPTABLE = "acceptable", _("Acceptable")
        WARNING = "warning", _("Warning")
        ACTION = "action", _("Calls for action")

    round = models.ForeignKey(
        ProficiencyRound,
        models.PROTECT,
        editable=False,
        related_name="scores",
        verbose_name=_("proficiency round"),
    )
    result = models.OneToOneField(
        Result, models.PROTECT, editable=False, related_name="+", verbose_name=_("result")
    )
    unit = models.CharField(
        _("unit"),
        max_length=30,
        blank=True,
        validators=[validate_unit],
        help_text=_("Of all the figures below. If empty, that of our result."),
    )
    assigned = DecimalText(_("assigned value"), blank=True)
    uncertainty = DecimalText(
        _("its expanded uncertainty"),
        blank=True,
        validators=[validate_positive],
        help_text=_("For a standard uncertainty, give k = 1."),
    )
    k = DecimalText(_("coverage factor k"), default="2", validators=[validate_positive])
    others = models.JSONField(_("other laboratories' results"), default=list, blank=True)
    sigma = DecimalText(
        _("standard deviation for assessment, σ_pt"), blank=True, validators=[validate_positive]
    )
    # Not `reference`, which every record has.
    report = models.CharField(
        pgettext_lazy("proficiency", "report that gives these figures"), max_length=200, blank=True
    )
    in_use = models.BooleanField(
        _("in use"), default=True, help_text=_("Clear it if the organiser withdraws the figures.")
    )
    outcome = models.JSONField(_("scores"), null=True, editable=False)
    signal = models.CharField(
        _("assessment"), max_length=20, choices=Signal, default=Signal.NONE, editable=False
    )

    class Meta:
        verbose_name = _("proficiency score")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.round} · {self.result}"

    @property
    def figures(self) -> Outcome | None:
        """The stored `outcome`, or None until it is scored."""
        return self.outcome  # type: ignore[no-any-return]

    @property
    def counted(self) -> list[tuple[str, str, str]]:
        """Each score that counts, as its symbol, its printed value and its signal."""
        return _counted(self.outcome) if self.outcome else []

    @property
    def summary(self) -> str:
        """The scores that count, on one line."""
        return _summary(self.outcome) if self.outcome else ""

    @property
    def nonconformities(self) -> QuerySet[Nonconformity]:
        """The nonconforming work that it has opened, under these figures or earlier ones."""
        return Nonconformity.objects.filter(source=self.reference)

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        if not self.in_use:
            return "off", gettext("Not in use")
        tones = {"acceptable": "good", "warning": "warn", "action": "bad"}
        return tones.get(self.signal, "off"), self.get_signal_display()

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "others":
            return {gettext("Other laboratories' results"): "; ".join(map(number, value))}
        return {gettext("Scores"): _summary(value)} if name == "outcome" else None


def _counted(outcome: Outcome) -> list[tuple[str, str, str]]:
    return [
        (symbol, number(f"{outcome['scores'][name]:z.2f}"), outcome["signals"][name])
        for name, symbol in SYMBOLS.items()
        if name in outcome["signals"]
    ]


def _summary(outcome: Outcome) -> str:
    return "; ".join(f"{symbol} = {value}" for symbol, value, _signal in _counted(outcome))
