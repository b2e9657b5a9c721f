"""A study's tests in sentences."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate, figure


@dataclass(frozen=True)
class Line:
    name: str
    statistic: str
    critical: str
    passed: bool | None
    sentence: str


def tests(part: dict[str, Any]) -> Iterator[Line]:
    names = {"cochran": _("Cochran's C"), "bartlett": _("Bartlett's χ²"), "fisher": _("Fisher's F")}
    for test in part["tests"]:
        yield _line(
            names[test["name"]],
            test,
            _("The groups scatter alike, so they may be pooled."),
            _("The groups do not scatter alike. “%(group)s” scatters most.")
            % {"group": part["widest"]},
        )
    if test := part.get("outlying_mean"):
        yield _line(
            _("Grubbs, group means"),
            test,
            _("No group's mean stands apart."),
            _("The mean of “%(group)s” stands apart. Look for a cause.") % test,
        )
    if test := part.get("outlier"):
        yield _line(
            _("Grubbs, single values"),
            test,
            _("No value stands apart."),
            _("Value %(place)s of “%(group)s” stands apart. Look for a cause.") % test,
        )
    if test := part.get("normality"):
        yield _normality(test)
    if (test := part.get("variation")) and test["f_ratio"] is not None:
        yield _line(
            _("Between groups, F"),
            {"statistic": test["f_ratio"], "critical": test["f_critical"]},
            _("The groups' means differ no more than repeatability explains."),
            _("The groups' means differ more than repeatability explains: there is a slow drift."),
        )
    if part.get("bias"):
        yield from _bias(part["bias"], part["groups"])


def _bias(test: dict[str, Any], groups: list[dict[str, Any]]) -> Iterator[Line]:
    with_mean = [group for group in groups if group["mean"] is not None]
    if not with_mean:
        sentence = _("No group gives a mean, so θ covers only their scatter.")
        yield Line(_("Bias, Student's t"), "—", "—", None, sentence)
        return
    if test.get("f_critical"):
        furthest = max(with_mean, key=lambda group: abs(group["mean"]))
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
            test | {"passed": not test["significant"]},
            _("The mean bias is not significant, and counts as zero."),
            _("The mean bias is significant, and counts in θ."),
        )


def _line(name: str, test: dict[str, Any], good: str, bad: str) -> Line:
    passed = test["passed"] if "passed" in test else test["statistic"] <= test["critical"]
    return Line(
        name, figure(test["statistic"]), figure(test["critical"]), passed, good if passed else bad
    )


def _normality(test: dict[str, Any]) -> Line:
    sentence = {
        True: _("The values may be taken as normal."),
        False: _("The values do not look normal, so the limits below are only approximate."),
        None: _("Too few distinct values to test."),
    }[test["passed"]]
    if test["shapiro_p"] is not None:
        shapiro = f"W = {figure(test['shapiro_w'], 3)}, p = {figure(test['shapiro_p'], 2)}"
        sentence += f" {_('Shapiro–Wilk')}: {shapiro}."
    if test["test"] == "composite":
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
