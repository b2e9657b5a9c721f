"""A study's findings, level by level, as plain JSON for its page and its report."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

from labuncert.metrology import precision
from labuncert.metrology.normality import FEWEST_TO_TEST, normality
from labuncert.metrology.precision import Group
from labuncert.metrology.trueness import bias, total_error

from ..models import Study
from .data import Datum, Purpose, Series, StudyLevel

# Findings name the edition of the rules that gave them, so that they can be worked out again.
# Edition 1 let the groups' biases cancel, and took the results for several CRMs as one series.
RULES = 2
_MOST_POINTS = 1500


@dataclass
class _Found:
    """A group at one level, on the study's scale."""

    name: str
    group: Group
    # Single deviations or differences, each with its datum's place in the group.
    errors: list[float] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    days: list[str | None] = field(default_factory=list)


def analyse(study: Study, portions: int, rules: int = RULES) -> list[dict[str, Any]]:
    """Each level's findings. Its total error is that of a mean of so many portions."""
    return [_level(study, level, portions, rules) for level in study.study_levels]


def _level(study: Study, level: StudyLevel, portions: int, rules: int) -> dict[str, Any]:
    random = _part(study, level, "precision", rules)
    systematic = _part(study, level, "trueness", rules)
    findings: dict[str, Any] = {
        "rules": rules,
        "portions": portions,
        "span": level.model_dump(mode="json", by_alias=True, exclude_none=True),
        "precision": random,
        "trueness": systematic,
    }
    if not (random and systematic and "s" in random and "s" in systematic):
        return findings

    def total_at(value: Decimal, n: int) -> dict[str, Any]:
        to_absolute = float(value) / 100
        s_r = random["s"] * (to_absolute if random["relative"] else 1)
        theta = systematic["bias"]["theta"] * (to_absolute if systematic["relative"] else 1)
        total = total_error(s_r, random["dof"], n, theta)
        return asdict(total) | {
            "ratio": total.ratio if s_r else None,
            "delta_relative": total.delta / to_absolute,
            "U": 2 * total.s_total,
        }

    findings["total"] = total_at(level.level, portions)
    if study.parallels != portions:
        other = total_at(level.level, study.parallels)["delta"]
        findings["other_total"] = {"parallels": study.parallels, "delta": other}
    if random["relative"] != systematic["relative"]:
        # One part grows with the result and the other does not, so Δ varies over the level.
        scale = "delta_relative" if systematic["relative"] else "delta"
        findings["at_ends"] = [
            {"level": str(end), "delta": total_at(end, portions)[scale]}
            for end in (level.interval.low, level.interval.high)
            if end and end > 0
        ]
    return findings


def computed(level: dict[str, Any]) -> dict[str, tuple[float, bool]]:
    """A level's r, θ and Δ, where it has them, each with whether it is in % of the level."""
    precise, true, figures = level["precision"] or {}, level["trueness"] or {}, {}
    if "limit" in precise:
        figures["r"] = precise["limit"], precise["relative"]
    if "bias" in true:
        figures["θ"] = true["bias"]["theta"], true["relative"]
    if total := level.get("total"):
        figures["Δ"] = total["delta_relative" if true["relative"] else "delta"], true["relative"]
    return figures


def _part(study: Study, level: StudyLevel, purpose: Purpose, rules: int) -> dict[str, Any] | None:
    relative, alpha = study.is_relative(purpose), float(study.alpha)
    chosen = (
        series for series in study.series if series.purpose == purpose and not series.excluded
    )
    found = [one for series in chosen if (one := _group(series, level, relative, rules))]
    if not found:
        return None
    groups = [one.group for one in found]
    tests = _homogeneity(groups, alpha)
    widest = max(found, key=lambda one: one.group.s).name
    part: dict[str, Any] = {
        "relative": relative,
        "groups": [
            {"name": one.name, "s": one.group.s, "dof": one.group.dof}
            | {"mean": None if one.group.mean is None else float(one.group.mean)}
            | {"normal": _is_normal(one.errors, alpha)}
            for one in found
        ],
        "tests": tests,
        "widest": widest,
        "homogeneous": all(test["passed"] for test in tests),
    }
    part |= _singles(found, alpha) | _means(found, alpha)
    if not (part["homogeneous"] or study.pooling.get(purpose)):
        return part
    whole = precision.pooled(groups)
    part |= {"s": whole.s, "dof": whole.dof}
    if purpose == "trueness":
        systematic = asdict(bias(groups, alpha, compare_means=rules > 1))
        for row, test in zip(part["groups"], systematic.pop("groups"), strict=True):
            row |= test or {}
        return part | {"bias": systematic, "drift": _drift(found)}
    variation = precision.variation(groups, alpha) if len(groups) > 1 else None
    return part | {
        "limit": precision.repeatability_limit(whole.s),
        "variation": variation and asdict(variation),
    }


def _homogeneity(groups: list[Group], alpha: float) -> list[dict[str, Any]]:
    """Fisher for two groups. Cochran needs most groups of one size, unless nothing else applies."""
    bartlett, fisher = precision.bartlett(groups, alpha), precision.fisher(groups, alpha)
    alike = 2 * max(Counter(group.dof for group in groups).values()) > len(groups)
    cochran = precision.cochran(groups, alpha) if alike or bartlett is None else None
    tests = {"fisher": fisher} if fisher else {"cochran": cochran, "bartlett": bartlett}
    return [{"name": name} | asdict(test) for name, test in tests.items() if test]


def _group(series: Series, level: StudyLevel, relative: bool, rules: int) -> _Found | None:
    if summary := series.summary:
        if summary.level is not None and summary.level not in level.interval:
            return None
        factor = ((summary.level or level.level) / 100) ** (summary.relative - relative)
        is_bias = series.purpose == "trueness"
        mean = summary.mean * factor if is_bias and summary.mean is not None else None
        return _Found(series.name, Group(float(summary.s * factor), float(summary.dof), mean))
    kept = [(place, datum) for place, datum in enumerate(series.values, 1) if not datum.excluded]
    if series.purpose == "trueness":
        return _differences(series.name, kept, level, relative)
    return _repeats(series.name, kept, level, relative, rules)


def _repeats(
    name: str, kept: list[tuple[int, Datum]], level: StudyLevel, relative: bool, rules: int
) -> _Found | None:
    samples: dict[tuple[str, Decimal | None], list[tuple[int, Datum]]] = {}
    for place, datum in kept:
        material = datum.of, datum.certified if rules > 1 else None
        samples.setdefault(material, []).append((place, datum))
    found, parts = _Found(name, Group(0, 0)), []
    for items in samples.values():
        mean, residuals = precision.centred([datum.value for _place, datum in items])
        n = len(items)
        if n < 2 or mean not in level.interval or (relative and not mean):
            continue
        factor = 100 / abs(float(mean)) if relative else 1.0
        parts.append(Group(factor * math.hypot(*residuals) / math.sqrt(n - 1), n - 1, mean))
        # Scaled to have the variance of single values. A pair's second only mirrors its first.
        shown = 1 if n == 2 else n
        found.errors += [
            factor * residual * math.sqrt(n / (n - 1)) for residual in residuals[:shown]
        ]
        found.places += [place for place, _datum in items[:shown]]
    if not parts:
        return None
    # Means can be compared only where each group is one series on one material.
    one_series = [sample for sample, _certified in samples] == [""]
    found.group = parts[0] if one_series and not relative else precision.pooled(parts)
    return found


def _differences(
    name: str, kept: list[tuple[int, Datum]], level: StudyLevel, relative: bool
) -> _Found | None:
    kept = [
        item for item in kept if item[1].certified is None or item[1].certified in level.interval
    ]
    if len(kept) < 2:
        return None
    values = [
        datum.difference * 100 / (datum.certified or level.level) if relative else datum.difference
        for _place, datum in kept
    ]
    return _Found(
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


def _singles(found: Sequence[_Found], alpha: float) -> dict[str, Any]:
    """Normality, the furthest value and the histogram, over all raw values."""
    import numpy as np

    errors = [error for one in found for error in one.errors]
    if not errors:
        return {}
    values = [Decimal(error) for error in errors]
    singles: dict[str, Any] = {"normality": asdict(normality(values, alpha))}
    if outlier := precision.grubbs(values, alpha):
        index = errors.index(max(errors) if outlier.high >= outlier.low else min(errors))
        name, place = [(one.name, place) for one in found for place in one.places][index]
        bins = min(math.ceil(1 + math.log2(len(errors))), 40)
        counts, edges = np.histogram(np.array(errors), bins)
        singles |= {
            "outlier": _furthest(outlier) | {"group": name, "place": place},
            "histogram": {
                "counts": counts.tolist(),
                "edges": edges.tolist(),
                "mean": float(np.mean(errors)),
                "s": float(np.std(errors, ddof=1)),
            },
        }
    return singles


def _means(found: Sequence[_Found], alpha: float) -> dict[str, Any]:
    means = [one.group.mean for one in found if one.group.mean is not None]
    outlier = precision.grubbs(means, alpha) if len(means) == len(found) else None
    if outlier is None:
        return {}
    index = means.index(max(means) if outlier.high >= outlier.low else min(means))
    return {"outlying_mean": _furthest(outlier) | {"group": found[index].name}}


def _furthest(test: precision.Grubbs) -> dict[str, Any]:
    statistic = max(test.low, test.high)
    return {"statistic": statistic, "critical": test.critical, "passed": statistic <= test.critical}


def _drift(found: Sequence[_Found]) -> list[dict[str, Any]]:
    """Bias against time. A long series is thinned for the picture only."""
    step = 1 + sum(len(one.errors) for one in found) // _MOST_POINTS
    return [
        {"name": one.name, "days": one.days[::step], "errors": one.errors[::step]}
        for one in found
        if one.errors
    ]
