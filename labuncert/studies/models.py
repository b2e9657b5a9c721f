from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Material, Point, Sample
from labuncert.core.models import WorkflowRecord
from labuncert.core.templatetags.figures import number
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.outline import span_text
from labuncert.registry.models import Instrument, Onset

from .characterisation.equation import Equation, labelled_parts
from .validation.data import Purpose, Series, StudyLevel

_SYMBOLS = {"limit": "r", "delta": "Δ", "expanded": "U"}


class Study(WorkflowRecord):
    """A study of a method's precision and trueness, with the figures adopted from it."""

    title = models.CharField(_("title"), max_length=200)
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    variant = models.CharField(_("quantity"), max_length=300, editable=False, blank=True)
    unit = models.CharField(_("unit"), max_length=30, editable=False, blank=True)
    relative_precision = models.BooleanField(_("repeatability in % of the level"), default=False)
    relative_trueness = models.BooleanField(_("bias in % of the level"), default=False)
    parallels = models.PositiveSmallIntegerField(
        _("parallel portions in a result"),
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(100)],
    )
    alpha = models.CharField(
        _("significance level α"),
        max_length=10,
        default="0.01",
        choices=[("0.01", "1 %"), ("0.05", "5 %")],
    )
    notes = models.TextField(_("notes"), max_length=2000, blank=True)
    levels = models.JSONField(_("levels"), default=list, editable=False)
    groups = models.JSONField(_("data"), default=list, editable=False)
    # In the place of `groups`: a `top_down.bodies.UncertaintyReview`, frozen when it was adopted.
    top_down = models.JSONField(null=True, editable=False)
    # Why groups were pooled in spite of a failed test, by purpose.
    pooling = models.JSONField(default=dict, editable=False)
    # A list of `validation.bodies.LevelFindings`, frozen when figures are adopted.
    findings = models.JSONField(default=list, editable=False)
    adopted = models.JSONField(_("adopted figures"), default=list, editable=False)
    adoption_reason = models.TextField(_("reason"), blank=True, editable=False)
    version = models.ForeignKey(
        MethodVersion,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="studies",
        verbose_name=_("method version"),
    )

    class Meta:
        verbose_name = _("validation study")
        ordering = ["-id"]

    @property
    def subject(self) -> str:
        return self.title

    @property
    def study_levels(self) -> list[StudyLevel]:
        """The stored `levels`, validated."""
        return [StudyLevel.read(level) for level in self.levels]

    @property
    def series(self) -> list[Series]:
        """The stored `groups`, validated. Excluded ones are among them."""
        return [Series.read(group) for group in self.groups]

    @property
    def bound_symbol(self) -> str:
        """What it adopts in the place of a budget: an error bound, or U with k = 2."""
        return "U" if self.top_down else "Δ"

    def is_relative(self, purpose: Purpose) -> bool:
        """Whether the figures for this purpose are in % of the level."""
        return self.relative_precision if purpose == "precision" else self.relative_trueness

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "levels":
            levels = map(StudyLevel.read, value)
            return {
                gettext("Levels"): "; ".join(
                    f"{number(item.level)} {span_text(item)}" for item in levels
                )
            }
        if name == "adopted":
            figures = (
                f"{_SYMBOLS[key]} = {number(size)}" for item in value for key, size in item.items()
            )
            return {gettext("Adopted figures"): "; ".join(figures)}
        if name == "groups":
            return {
                f"{n}. {group['name']}": _group_summary(group) for n, group in enumerate(value, 1)
            }
        return {} if name in ("pooling", "findings", "top_down") else None


def _group_summary(group: dict[str, Any]) -> str:
    if group.get("excluded"):
        return gettext("excluded")
    if summary := group.get("summary"):
        return f"s = {number(summary['s'])}, ν = {number(summary['dof'])}"
    return f"n = {sum(not datum.get('excluded') for datum in group['values'])}"


class Characterisation(WorkflowRecord):
    """An instrument's errors, worked out from its conversion equation."""

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="+", verbose_name=_("instrument")
    )
    valid_until = models.DateField(_("last valid day"))
    notes = models.TextField(_("notes"), max_length=2000, blank=True)
    content = models.JSONField(_("conversion equation"), editable=False)

    class Meta:
        verbose_name = _("characterisation")
        ordering = ["-id"]

    @property
    def subject(self) -> str:
        return str(self.instrument)

    @property
    def onset(self) -> Onset:
        """The minute of its approval, from which it applies. Until then, the present one."""
        return Onset((self.approved_at or timezone.now()).replace(second=0, microsecond=0))

    @property
    def equation(self) -> Equation:
        """The stored content, validated."""
        return Equation.read(self.content)

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return labelled_parts(Equation.read(value)) if name == "content" else None


class SamplingStudy(WorkflowRecord):
    """The uncertainty of sampling one quantity at one point, from its duplicate samples."""

    point = models.ForeignKey(
        Point, models.PROTECT, related_name="+", verbose_name=_("sampling point")
    )
    # The point's, when the study was made.
    material = models.ForeignKey(
        Material, models.PROTECT, editable=False, related_name="+", verbose_name=_("material")
    )
    method = models.ForeignKey(
        Method,
        models.PROTECT,
        related_name="+",
        verbose_name=_("method"),
        help_text=_("The one that lots report. The dry basis and moisture each need their own."),
    )
    variant = models.CharField(
        _("quantity"),
        max_length=300,
        blank=True,
        help_text=_("Only for a method that measures several, such as ions."),
    )
    unit = models.CharField(_("unit"), max_length=30, editable=False, blank=True)
    since = models.DateField(
        _("duplicates taken from"), help_text=_("The study applies to rounds from this day too.")
    )
    until = models.DateField(_("duplicates taken until"), null=True, blank=True)
    valid_until = models.DateField(_("last valid day"))
    notes = models.TextField(_("notes"), max_length=2000, blank=True)
    # Lists of `sampling.bodies.Target` and `OmittedRound`, frozen at submission.
    targets = models.JSONField(default=list, editable=False)
    left_out = models.JSONField(default=list, editable=False)
    # Those of its targets, for finding the study from them.
    samples = models.ManyToManyField(Sample, editable=False, related_name="sampling_studies")

    class Meta:
        verbose_name = _("sampling study")
        ordering = ["-id"]

    @property
    def quantity(self) -> str:
        """The method, with the quantity if the method measures several."""
        return f"{self.method}: {gettext(self.variant)}" if self.variant else str(self.method)

    @property
    def subject(self) -> str:
        return f"{self.point} · {self.quantity}"

    @property
    def result_keys(self) -> list[int]:
        """The keys of the results that its targets were drawn from."""
        return [key for target in self.targets for key in target["results"]]

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "targets":
            return {gettext("Targets"): ", ".join(target["sample"] for target in value)}
        return {} if name in ("left_out", "samples") else None
