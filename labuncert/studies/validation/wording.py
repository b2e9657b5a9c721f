"""A study's tests in sentences."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate, figure

from .bodies import BiasFindings, GroupFindings, NormalityTest, PartFindings, Significance


@dataclass(frozen=True)
class Line:
    """A row of the table of tests. `passed` is None if the test could not be made."""

    name: str
    statistic: str
    critical: str
    passed: bool | None
    sentence: str


class _BiasTest(TypedDict):
    """With no scatter, a test of bias has a verdict but no statistic."""

    statistic: float | None
    critical: float | None
    passed: bool


def tests(part: PartFindings) -> Iterator[Line]:
    """A row for each test that was made on a level's precision or trueness."""
    names = {"cochran": _("Cochran's C"), "bartlett": _("Bartlett's χ²"), "fisher": _("Fisher's F")}
    for test in part["tests"]:
        yield _line(
            names[test["name"]],
            test,
            _("The groups scatter alike, so they may be pooled."),
            _("The groups do not scatter alike. “%(group)s” scatters most.")
            % {"group": part["widest"]},
        )
    if mean := part.get("outlying_mean"):
        yield _line(
            _("Grubbs, group means"),
            mean,
            _("No group's mean stands apart."),
            _("The mean of “%(group)s” stands apart. Look for a cause.") % mean,
        )
    if outlier := part.get("outlier"):
        yield _line(
            _("Grubbs, single values"),
            outlier,
            _("No value stands apart."),
            _("Value %(place)s of “%(group)s” stands apart. Look for a cause.") % outlier,
        )
    if normality := part.get("normality"):
        yield _normality(normality)
    variation = part.get("variation")
    if variation and variation["f_ratio"] is not None and variation["f_critical"] is not None:
        ratio, critical = variation["f_ratio"], variation["f_critical"]
        yield _line(
            _("Between groups, F"),
            {"statistic": ratio, "critical": critical, "passed": ratio <= critical},
            _("The groups' means differ no more than repeatability explains."),
            _("The groups' means differ more than repeatability explains: there is a slow drift."),
        )
    if part.get("bias"):
        yield from _bias(part["bias"], part["groups"])


def _bias(test: BiasFindings, groups: list[GroupFindings]) -> Iterator[Line]:
    with_mean = [group for group in groups if group["mean"] is not None]
    if not with_mean:
        sentence = _("No group gives a mean, so θ covers only their scatter.")
        yield Line(_("Bias, Student's t"), "—", "—", None, sentence)
        return
    if test.get("f_critical"):
        furthest = max(with_mean, key=lambda group: abs(group["mean"] or 0))
        yield _line(
            _("Between groups, F"),
            {
                "statistic": test["f_ratio"],
                "critical": test["f_critical"],
                "passed": not test["means_differ"],
            },
            _("The groups' biases agree, so they are averaged."),
            _(
                "The groups' biases differ, so they cannot cancel. The largest, that of "
                "“%(name)s”, counts in θ. Look for a cause."
            )
            % furthest,
        )
    if not test.get("means_differ"):
        yield _line(
            _("Bias, Student's t"),
            {
                "statistic": test["statistic"],
                "critical": test["critical"],
                "passed": not test["significant"],
            },
            _("The mean bias is not significant, and counts as zero."),
            _("The mean bias is significant, and counts in θ."),
        )


def _line(name: str, test: Significance | _BiasTest, good: str, bad: str) -> Line:
    passed = test["passed"]
    return Line(
        name, figure(test["statistic"]), figure(test["critical"]), passed, good if passed else bad
    )


def _normality(test: NormalityTest) -> Line:
    sentence = {
        True: _("The values may be taken as normal."),
        False: _("The values do not look normal, so the limits below are only approximate."),
        None: _("Too few distinct values to test."),
    }[test["passed"]]
    if test["shapiro_p"] is not None:
        shapiro = f"W = {figure(test['shapiro_w'], 3)}, p = {figure(test['shapiro_p'], 2)}"
        sentence += f" {_('Shapiro–Wilk')}: {shapiro}."
    if test["test"] == "composite" and test["d_limits"]:
        low, high = map(figure, test["d_limits"])
        return Line(
            _("Normality, composite criterion"),
            f"d = {figure(test['d'])}; m = {estimate(test['statistic'])}",
            f"{low} … {high}; {estimate(test['critical'])}",
            test["passed"],
            sentence,
        )
    name = _("Normality, Pearson's χ²") if test["test"] == "pearson" else _("Normality")
    return Line(name, figure(test["statistic"]), figure(test["critical"]), test["passed"], sentence)
