from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Approvable, Record
from labuncert.core.records.guards import Guard
from labuncert.methods import wording
from labuncert.methods.calculation import LESS_THAN, Calculation, Portion, Taken
from labuncert.methods.judgement import Judgement, Limits, judge
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.stages import STANDARDISATION, Determination, Stage, StageName
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Calibration, Crm, Titrant

from .samples import Sample

# A result's time and `first_key`. Times are kept to the minute, so the key orders those of one.
Place = tuple[datetime, int]


class Measurement(Record):
    """One stage of a method, carried out: its readings, what they rest on, and the outcome."""

    number = models.CharField(_("number"), max_length=30, unique=True)
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    version = models.ForeignKey(
        MethodVersion, models.PROTECT, related_name="+", verbose_name=_("method version")
    )
    analyst = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("analyst")
    )
    measured_at = models.DateTimeField(_("measured at"), db_index=True)
    entered_at = models.DateTimeField(_("entered at"))
    late = models.BooleanField(_("late entry"), default=False)
    portions = models.JSONField(_("portions"))
    parameters = models.JSONField(_("parameters"), default=dict)
    answers = models.JSONField(_("observations"), default=dict)
    remarks = models.TextField(_("remarks"), blank=True)
    calibrations = models.ManyToManyField(Calibration, verbose_name=_("calibration certificates"))
    crms = models.ManyToManyField(Crm, verbose_name=_("CRMs"))
    snapshot = models.JSONField(_("result"))
    status: "models.CharField[str, str]"
    status_reason = models.TextField(blank=True)

    # The titres, blanks and curves that it rests on, at any depth, apart from a result's `titre`.
    # Its snapshot names those that it uses itself. These links are for finding it from them.
    titres: "models.ManyToManyField[Titre, Any]"

    searched = ("number",)
    # Read in place of `snapshot` by `selectors.for_calculations`.
    snapshot_text = ""

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.number

    @cached_property
    def calculation(self) -> Calculation:
        """The stored snapshot: figures, budget and sources as they were when it was saved."""
        if self.snapshot_text:
            return Calculation.model_validate_json(self.snapshot_text)
        return Calculation.model_validate(self.snapshot)

    @property
    def stage_name(self) -> StageName:
        raise NotImplementedError

    @property
    def stage(self) -> Stage:
        """The stage that it carried out, as its own version of the method defines it."""
        return self.version.definition.stage(self.stage_name)

    @property
    def typed_portions(self) -> list[Portion]:
        """The stored portions, with their readings as they were typed."""
        return [Portion.model_validate(portion) for portion in self.portions]

    def source_keys(self, model: type[Record]) -> list[int]:
        """The keys of the records of one kind that its calculation names as sources."""
        return list(self.keys_by_symbol(model).values())

    def keys_by_symbol(self, model: type[Record]) -> dict[str, int]:
        """The same keys, by the symbol of the input that each one serves."""
        prefix = f"{model._meta.label_lower}:"
        return {
            symbol: int(source["record"].removeprefix(prefix))
            for symbol, source in self.snapshot.get("sources", {}).items()
            if source.get("record", "").startswith(prefix)
        }

    @property
    def is_from_first_release(self) -> bool:
        """Whether the first release saved it. Later rules for controls and titres then skip it."""
        return "rules" not in self.snapshot

    @property
    def charted_value(self) -> float | None:
        """Its value on a control chart. A reading such as "<0.01" gives none."""
        rows = (row for row in self.snapshot["rows"] if not row.get("excluded"))
        typed = (cell.get("reading", "") for row in rows for cell in row["cells"])
        is_bound = any(reading.startswith(LESS_THAN) for reading in typed)
        return None if is_bound else self.snapshot.get("value")

    @property
    def statement(self) -> str:
        """The value with its uncertainty and unit, as it is reported."""
        return wording.result(self.calculation)

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "snapshot":
            calculation = Calculation.model_validate(value)
            return {
                gettext("Result"): wording.result(calculation) or wording.outcome(calculation)[1]
            }
        if name in ("parameters", "answers"):
            return {gettext(key): gettext(answer) for key, answer in value.items()}
        if name in ("titres", "built_on", "stage_key"):
            return {}
        if name != "portions":
            return None
        lines: dict[str, str] = {}
        for n, portion in enumerate(map(Portion.model_validate, value), 1):
            title = gettext("Portion %(n)s") % {"n": n}
            lines |= {f"{title}, {symbol}": typed for symbol, typed in portion.readings.items()}
            lines[f"{title}, {gettext('excluded')}"] = portion.excluded
        return lines


class Titre(Measurement):
    """A shared stage carried out: a titre, or a blank or curve, which are kept as titres are.

    It never changes: a correction is a new one that replaces it.
    """

    class Kind(models.TextChoices):
        TITRE = "titre", _("Titre")
        BLANK = "blank", _("Blank")
        CURVE = "curve", _("Calibration curve")

    class Status(models.TextChoices):
        PASSED = "passed", _("Passed")
        FAILED = "failed", _("Failed")
        SUPERSEDED = "superseded", _("Corrected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    titrant = models.ForeignKey(
        Titrant, models.PROTECT, null=True, related_name="titres", verbose_name=_("titrant batch")
    )
    kind = models.CharField(_("kind"), max_length=10, choices=Kind, default=Kind.TITRE)
    stage_key = models.CharField(max_length=50, default=STANDARDISATION)
    titres = models.ManyToManyField("self", symmetrical=False, related_name="+")
    valid_until = models.DateTimeField(_("holds until"), db_index=True)
    status = models.CharField(_("status"), max_length=20, choices=Status)
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="replacement", verbose_name=_("replaces")
    )

    guard = Guard(
        frozen=(Status.PASSED, Status.FAILED), final=(Status.SUPERSEDED, Status.WITHDRAWN)
    )

    class Meta:
        verbose_name = _("titre")
        ordering = ["-measured_at", "-id"]

    @property
    def stage_name(self) -> StageName:
        return self.stage_key

    @property
    def is_current(self) -> bool:
        """Whether it is neither corrected nor withdrawn."""
        return self.status in self.guard.frozen

    @property
    def is_in_force(self) -> bool:
        """Whether it passed, is current, and has not expired."""
        return self.status == self.Status.PASSED and timezone.now() <= self.valid_until

    @cached_property
    def lineage(self) -> "list[Titre]":
        """The titres that this one corrects, oldest first, and then itself."""
        return [*self.replaces.lineage, self] if self.replaces else [self]

    def factor_on(self, day: date) -> Decimal:
        """The factor by which errata correct it on that day, or 1 if there are none.

        The latest erratum holds, and it follows the titre through its corrections.
        """
        if self.kind != self.Kind.TITRE:
            return Decimal(1)
        keys = [titre.pk for titre in self.lineage]
        batches = dict.fromkeys(titre.titrant for titre in self.lineage if titre.titrant)
        factors = [
            erratum.factor(keys)
            for batch in batches
            for erratum in Erratum.on(batch.errata, day)
            if erratum.titre or batch == self.titrant
        ]
        return next((factor for factor in reversed(factors) if factor is not None), Decimal(1))

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        if self.status != self.Status.PASSED:
            superseded = self.status == self.Status.SUPERSEDED
            return "off" if superseded else "bad", self.get_status_display()
        return ("good", gettext("In force")) if self.is_in_force else ("off", gettext("Expired"))


class Result(Measurement, Approvable):
    """The determination of one quantity in one sample, from draft to approval."""

    class Status(models.TextChoices):
        DRAFT = "draft", _("Draft")
        RETURNED = "returned", _("Returned")
        SUBMITTED = "submitted", _("Awaiting approval")
        # A finished retest, which can be neither approved nor built on until a manager chooses.
        RETESTED = "retested", _("Awaiting comparison")
        APPROVED = "approved", _("Approved")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    DRAFTS = (Status.DRAFT, Status.RETURNED)
    OPEN = (*DRAFTS, Status.SUBMITTED, Status.RETESTED)
    CURRENT = (*OPEN, Status.APPROVED)

    sample = models.ForeignKey(
        Sample, models.PROTECT, related_name="results", verbose_name=_("sample")
    )
    titre = models.ForeignKey(
        Titre, models.PROTECT, null=True, related_name="results", verbose_name=_("titre")
    )
    status = models.CharField(_("status"), max_length=20, choices=Status)
    replaces = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="replacements", verbose_name=_("replaces")
    )
    # Which of its method's quantities it is, such as the ion. Empty for most methods.
    variant = models.CharField(max_length=300, blank=True)
    # The sample's CRM, repeated here so that one index finds a chart's points.
    control = models.ForeignKey(
        Crm,
        models.PROTECT,
        null=True,
        db_index=False,
        related_name="+",
        verbose_name=_("control sample of"),
    )
    # The specification in force at approval. Later changes to it leave this result alone.
    judged_against = models.JSONField(_("specification"), null=True)

    titres = models.ManyToManyField(Titre, related_name="linked_results")
    # The sample's other results that it is calculated from, at any depth.
    built_on = models.ManyToManyField("self", symmetrical=False, related_name="+")

    guard = Guard(frozen=(Status.APPROVED,), final=(Status.SUPERSEDED, Status.WITHDRAWN))

    class Meta:
        verbose_name = _("result")
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["status", "id"]),
            models.Index(fields=["method", "measured_at", "id"]),
            models.Index(
                fields=["method", "control", "variant", "measured_at", "id"],
                condition=models.Q(control__isnull=False),
                name="control_points",
            ),
            models.Index(
                fields=["method", "variant", "measured_at"],
                condition=models.Q(control__isnull=False),
                name="controls_of_method",
            ),
        ]
        constraints = [
            models.CheckConstraint(
                condition=~models.Q(status="approved") | models.Q(approved_by__isnull=False),
                name="approved_by_someone",
            )
        ]

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "judged_against":
            return {gettext("Specification"): Limits.model_validate(value).text}
        return {} if name == "variant" else super().history_lines(name, value)

    @property
    def stage_name(self) -> StageName:
        return self.version.definition.stage_name_of(self.variant)

    @property
    def stage(self) -> Determination:
        return self.version.definition.stage_of(self.variant)

    @property
    def is_derived(self) -> bool:
        """Whether it has no readings, and is calculated from the sample's other results."""
        return not self.snapshot["columns"]

    @property
    def earlier_readings(self) -> dict[Taken, list[str]]:
        """The symbols of its readings that were kept before it was entered, by who and when."""
        symbols: dict[Taken, list[str]] = {}
        for portion in self.typed_portions:
            for symbol, taken in portion.taken.items():
                if symbol in portion.readings and symbol not in symbols.setdefault(taken, []):
                    symbols[taken].append(symbol)
        return symbols

    @property
    def begun_by(self) -> list[str]:
        """The names of those who took readings of it, apart from its analyst."""
        others = (taken.name for taken in self.earlier_readings if taken.by != self.analyst_id)
        return list(dict.fromkeys(others))

    @property
    def siblings(self) -> "models.QuerySet[Result]":
        """The sample's results for the same quantity, this one included. Only one is current."""
        return self.sample.results.filter(method=self.method_id, variant=self.variant)

    @cached_property
    def lineage(self) -> "list[Result]":
        """The results that this one corrects, oldest first, and then itself.

        A correction keeps the time of entry. A retest, which also `replaces`, has its own.
        """
        earlier = self.replaces
        corrects = earlier and earlier.entered_at == self.entered_at
        return [*earlier.lineage, self] if earlier and corrects else [self]

    def successor(self) -> "Result":
        """An unsaved result that corrects this one."""
        return Result(
            sample=self.sample, replaces=self, analyst=self.analyst, entered_at=self.entered_at
        )

    @property
    def first_key(self) -> int:
        """The key of its first record, which identifies it through all its corrections."""
        return self.lineage[0].pk

    @property
    def place(self) -> Place:
        """Its position in the order of measurement, among results and controls."""
        return self.measured_at, self.first_key

    @property
    def quantity(self) -> str:
        """What was measured, in the user's language."""
        name = gettext(self.calculation.measurand.name)
        return f"{name}: {gettext(self.variant)}" if self.variant else name

    @property
    def component(self) -> str:
        """What a CRM must certify to check this result."""
        return self.variant or self.version.definition.determination.component

    @property
    def limits(self) -> Limits | None:
        """The specification's limits: those frozen at approval, or until then today's.

        A result that was approved with no specification never gains one.
        """
        if self.approved_at:
            return Limits.model_validate(self.judged_against) if self.judged_against else None
        return self.sample.limits_for(self.method_id, self.variant)

    @property
    def judgement(self) -> Judgement | None:
        """The decision on its conformity, or None without limits or a value."""
        return self.judge(self.calculation)

    def judge(self, calculation: Calculation) -> Judgement | None:
        """The decision that its limits give for a calculation, or None if there is none."""
        limits = self.limits
        if limits is None or calculation.value is None or calculation.reported is None:
            return None
        return judge(
            limits,
            calculation.value,
            calculation.uncertainty,
            calculation.reported,
            calculation.measurand.unit,
        )

    @property
    def is_draft(self) -> bool:
        """Whether it is still with the analyst: a draft, or returned by the manager."""
        return self.status in self.DRAFTS

    @property
    def is_open(self) -> bool:
        """Whether it is a draft or awaits approval."""
        return self.status in self.OPEN

    @property
    def is_current(self) -> bool:
        """Whether it is neither superseded nor withdrawn.

        Whether it also stands is for `standing.examine` to tell.
        """
        return self.status in self.CURRENT

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its status's badge, which takes no account of findings."""
        if self.status == self.Status.DRAFT and self.calculation.outcome == "more needed":
            return "warn", gettext("More portions needed")
        tones = {"approved": "good", "submitted": "info", "returned": "warn", "withdrawn": "bad"}
        tones["retested"] = "info"
        # Not get_status_display(), which translates every choice for each row.
        return tones.get(self.status, "off"), str(self.Status(self.status).label)
