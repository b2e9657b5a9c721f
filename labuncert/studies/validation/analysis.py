"""A study's findings, level by level, as plain JSON for its page and its report."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from labuncert.metrology import precision
from labuncert.metrology.normality import FEWEST_TO_TEST, Normality, normality
from labuncert.metrology.precision import Group
from labuncert.metrology.trueness import Bias, bias, total_error

from ..models import Study
from .bodies import (
    BiasFindings,
    Drift,
    GroupFindings,
    HomogeneityTest,
    LevelFindings,
    NormalityTest,
    PartFindings,
    Significance,
    TotalFindings,
    VariationFindings,
)
from .data import Datum, Purpose, Series, StudyLevel

# Findings name the edition of the rules that gave them, so that they can be worked out again.
# Edition 1 let the groups' biases cancel, and took the results for several CRMs as one series.
RULES = 2
_MOST_POINTS = 1500


@dataclass
class _LevelGroup:
    """A group at one level, on the study's scale."""

    name: str
    group: Group
    # Single deviations or differences, each with its datum's place in the group.
    errors: list[float] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    days: list[str | None] = field(default_factory=list)


def analyse(study: Study, portions: int, rules: int = RULES) -> list[LevelFindings]:
    """Each level's findings. Its total error is that of a mean of so many portions."""
    return [_level(study, level, portions, rules) for level in study.study_levels]


def _level(study: Study, level: StudyLevel, portions: int, rules: int) -> LevelFindings:
    random = _part(study, level, "precision", rules)
    systematic = _part(study, level, "trueness", rules)
    findings: LevelFindings = {
        "rules": rules,
        "portions": portions,
        "span": level.model_dump(mode="json", by_alias=True, exclude_none=True),
        "precision": random,
        "trueness": systematic,
    }
    if not (random and systematic and "s" in random and "s" in systematic):
        return findings

    def total_at(value: Decimal, n: int) -> TotalFindings:
        to_absolute = float(value) / 100
        s_r = random["s"] * (to_absolute if random["relative"] else 1)
        theta = systematic["bias"]["theta"] * (to_absolute if systematic["relative"] else 1)
        total = total_error(s_r, random["dof"], n, theta)
        return {
            "ratio": total.ratio if s_r else None,
            "rule": total.rule,
            "s_total": total.s_total,
            "K": total.K,
            "delta": total.delta,
            "delta_relative": total.delta / to_absolute,
            "U": 2 * total.s_total,
        }

    findings["total"] = total_at(level.level, portions)
    if study.parallels != portions:
        other = total_at(level.level, study.parallels)["delta"]
        findings["other_total"] = {"parallels": study.parallels, "delta": other}
    if random["relative"] != systematic["relative"]:
        # One part grows with the result and the other does not, so Δ varies over the level.
        scale: Literal["delta_relative", "delta"] = (
            "delta_relative" if systematic["relative"] else "delta"
        )
        findings["at_ends"] = [
            {"level": str(end), "delta": total_at(end, portions)[scale]}
            for end in (level.interval.low, level.interval.high)
            if end and end > 0
        ]
    return findings


def computed_figures(level: LevelFindings) -> dict[str, tuple[float, bool]]:
    """A level's r, θ, Δ or U, where it has them, each with whether it is in % of the level."""
    if top_down := level.get("top_down"):
        return {"U": (top_down["U"], top_down["relative"])}
    random, systematic, figures = level["precision"], level["trueness"], {}
    if random and "limit" in random:
        figures["r"] = random["limit"], random["relative"]
    if systematic and "bias" in systematic:
        relative = systematic["relative"]
        figures["θ"] = systematic["bias"]["theta"], relative
        if total := level.get("total"):
            figures["Δ"] = total["delta_relative" if relative else "delta"], relative
    return figures


def _part(study: Study, level: StudyLevel, purpose: Purpose, rules: int) -> PartFindings | None:
    relative, alpha = study.is_relative(purpose), float(study.alpha)
    chosen = (
        series for series in study.series if series.purpose == purpose and not series.excluded
    )
    level_groups = [
        level_group for series in chosen if (level_group := _group(series, level, relative, rules))
    ]
    if not level_groups:
        return None
    groups = [level_group.group for level_group in level_groups]
    tests = _homogeneity(groups, alpha)
    widest = max(level_groups, key=lambda level_group: level_group.group.s).name
    part: PartFindings = {
        "relative": relative,
        "groups": [_group_findings(level_group, alpha) for level_group in level_groups],
        "tests": tests,
        "widest": widest,
        "homogeneous": all(test["passed"] for test in tests),
    }
    _add_single_value_tests(part, level_groups, alpha)
    _add_outlying_mean(part, level_groups, alpha)
    if not (part["homogeneous"] or study.pooling.get(purpose)):
        return part
    pooled = precision.pooled(groups)
    part["s"], part["dof"] = pooled.s, pooled.dof
    if purpose == "trueness":
        systematic = bias(groups, alpha, compare_means=rules > 1)
        for row, test in zip(part["groups"], systematic.groups, strict=True):
            if test:
                row["statistic"], row["critical"] = test.statistic, test.critical
                row["significant"] = test.significant
        part["bias"], part["drift"] = _bias_findings(systematic), _drift(level_groups)
    else:
        variation = precision.variation(groups, alpha) if len(groups) > 1 else None
        part["limit"] = precision.repeatability_limit(pooled.s)
        part["variation"] = _variation_findings(variation) if variation else None
    return part


def _group_findings(level_group: _LevelGroup, alpha: float) -> GroupFindings:
    return {
        "name": level_group.name,
        "s": level_group.group.s,
        "dof": level_group.group.dof,
        "mean": None if level_group.group.mean is None else float(level_group.group.mean),
        "normal": _is_normal(level_group.errors, alpha),
    }


def _bias_findings(systematic: Bias) -> BiasFindings:
    return {
        "mean": systematic.mean,
        "s": systematic.s,
        "dof": systematic.dof,
        "statistic": systematic.statistic,
        "critical": systematic.critical,
        "significant": systematic.significant,
        "f_ratio": systematic.f_ratio,
        "f_critical": systematic.f_critical,
        "means_differ": systematic.means_differ,
        "offset": systematic.offset,
        "theta": systematic.theta,
    }


def _variation_findings(variation: precision.Variation) -> VariationFindings:
    return {
        "mean": variation.mean,
        "f_ratio": variation.f_ratio,
        "f_critical": variation.f_critical,
        "s_between": variation.s_between,
        "s_total": variation.s_total,
    }


def _normality_test(test: Normality) -> NormalityTest:
    return {
        "test": test.test,
        "n": test.n,
        "passed": test.passed,
        "d": test.d,
        "d_limits": test.d_limits,
        "statistic": test.statistic,
        "critical": test.critical,
        "shapiro_w": test.shapiro_w,
        "shapiro_p": test.shapiro_p,
    }


def _homogeneity(groups: list[Group], alpha: float) -> list[HomogeneityTest]:
    """Fisher for two groups. Cochran needs most groups of one size, unless nothing else applies."""
    bartlett, fisher = precision.bartlett(groups, alpha), precision.fisher(groups, alpha)
    alike = 2 * max(Counter(group.dof for group in groups).values()) > len(groups)
    cochran = precision.cochran(groups, alpha) if alike or bartlett is None else None
    tests = {"fisher": fisher} if fisher else {"cochran": cochran, "bartlett": bartlett}
    return [
        {
            "name": name,
            "statistic": test.statistic,
            "critical": test.critical,
            "passed": test.passed,
        }
        for name, test in tests.items()
        if test
    ]


def _group(series: Series, level: StudyLevel, relative: bool, rules: int) -> _LevelGroup | None:
    if summary := series.summary:
        if summary.level is not None and summary.level not in level.interval:
            return None
        factor = ((summary.level or level.level) / 100) ** (summary.relative - relative)
        is_bias = series.purpose == "trueness"
        mean = summary.mean * factor if is_bias and summary.mean is not None else None
        return _LevelGroup(series.name, Group(float(summary.s * factor), float(summary.dof), mean))
    kept = [(place, datum) for place, datum in enumerate(series.values, 1) if not datum.excluded]
    if series.purpose == "trueness":
        return _differences(series.name, kept, level, relative)
    return _repeats(series.name, kept, level, relative, rules)


def _repeats(
    name: str, kept: list[tuple[int, Datum]], level: StudyLevel, relative: bool, rules: int
) -> _LevelGroup | None:
    samples: dict[tuple[str, Decimal | None], list[tuple[int, Datum]]] = {}
    for place, datum in kept:
        material = datum.of, datum.certified if rules > 1 else None
        samples.setdefault(material, []).append((place, datum))
    level_group, parts = _LevelGroup(name, Group(0, 0)), []
    for items in samples.values():
        mean, residuals = precision.centred([datum.value for _place, datum in items])
        n = len(items)
        if n < 2 or mean not in level.interval or (relative and not mean):
            continue
        factor = 100 / abs(float(mean)) if relative else 1.0
        parts.append(Group(factor * math.hypot(*residuals) / math.sqrt(n - 1), n - 1, mean))
        # Scaled to have the variance of single values. A pair's second only mirrors its first.
        shown = 1 if n == 2 else n
        level_group.errors += [
            factor * residual * math.sqrt(n / (n - 1)) for residual in residuals[:shown]
        ]
        level_group.places += [place for place, _datum in items[:shown]]
    if not parts:
        return None
    # Means can be compared only where each group is one series on one material.
    one_series = [sample for sample, _certified in samples] == [""]
    level_group.group = parts[0] if one_series and not relative else precision.pooled(parts)
    return level_group


def _differences(
    name: str, kept: list[tuple[int, Datum]], level: StudyLevel, relative: bool
) -> _LevelGroup | None:
    kept = [
        item for item in kept if item[1].certified is None or item[1].certified in level.interval
    ]
    if len(kept) < 2:
        return None
    values = [
        datum.difference * 100 / (datum.certified or level.level) if relative else datum.difference
        for _place, datum in kept
    ]
    return _LevelGroup(
        name,
        Group.of(values),
        [float(value) for value in values],
        [place for place, _datum in kept],
        [datum.day.isoformat() if datum.day else None for _place, datum in kept],
    )


def _is_normal(errors: list[float], alpha: float) -> bool | None:
    if len(errors) < FEWEST_TO_TEST:
        return None
    return normality([Decimal(error) for error in errors], alpha).passed


def _add_single_value_tests(
    part: PartFindings, level_groups: Sequence[_LevelGroup], alpha: float
) -> None:
    """Add normality, the furthest value and the histogram, over all raw values."""
    import numpy as np

    errors = [error for level_group in level_groups for error in level_group.errors]
    if not errors:
        return
    values = [Decimal(error) for error in errors]
    part["normality"] = _normality_test(normality(values, alpha))
    if outlier := precision.grubbs(values, alpha):
        index = errors.index(max(errors) if outlier.high >= outlier.low else min(errors))
        name, place = [
            (level_group.name, place)
            for level_group in level_groups
            for place in level_group.places
        ][index]
        bins = min(math.ceil(1 + math.log2(len(errors))), 40)
        counts, edges = np.histogram(np.array(errors), bins)
        part["outlier"] = {**_furthest(outlier), "group": name, "place": place}
        part["histogram"] = {
            "counts": counts.tolist(),
            "edges": edges.tolist(),
            "mean": float(np.mean(errors)),
            "s": float(np.std(errors, ddof=1)),
        }


def _add_outlying_mean(
    part: PartFindings, level_groups: Sequence[_LevelGroup], alpha: float
) -> None:
    """Add Grubbs's test of the groups' means, if every group has one."""
    means = [
        level_group.group.mean for level_group in level_groups if level_group.group.mean is not None
    ]
    if len(means) == len(level_groups) and (outlier := precision.grubbs(means, alpha)):
        index = means.index(max(means) if outlier.high >= outlier.low else min(means))
        part["outlying_mean"] = {**_furthest(outlier), "group": level_groups[index].name}


def _furthest(test: precision.Grubbs) -> Significance:
    statistic = max(test.low, test.high)
    return {"statistic": statistic, "critical": test.critical, "passed": statistic <= test.critical}


def _drift(level_groups: Sequence[_LevelGroup]) -> list[Drift]:
    """Bias against time. A long series is thinned for the picture only."""
    step = 1 + sum(len(level_group.errors) for level_group in level_groups) // _MOST_POINTS
    return [
        {
            "name": level_group.name,
            "days": level_group.days[::step],
            "errors": level_group.errors[::step],
        }
        for level_group in level_groups
        if level_group.errors
    ]
