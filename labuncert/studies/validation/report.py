"""A study as its page and its report show it."""

from labuncert.core.errors import refusing
from labuncert.core.records.workflow import approval_reason

from ..models import Study
from . import adoption, recomputing
from .analysis import analyse
from .bodies import LevelFindings, StudyReport
from .comparison import compare


def findings(study: Study) -> list[LevelFindings]:
    """The findings by today's rules, beside the method's own uncertainty."""
    if study.top_down:
        return list(study.findings)
    with refusing():
        levels = analyse(study, adoption.portions(study))
    for level in levels:
        if total := level.get("total"):
            level["comparison"] = compare(study, float(level["span"]["level"]), total)
    return levels


def content(study: Study) -> StudyReport:
    """The study's report. Once it is submitted, the findings are those the metrologist saw."""
    submitted = study.status != Study.Status.DRAFT and study.findings
    levels: list[LevelFindings] = study.findings if submitted else findings(study)
    adopted = study.adopted or [{}] * len(levels)
    used = {
        (purpose, group["name"])
        for level in levels
        for purpose, part in (("precision", level["precision"]), ("trueness", level["trueness"]))
        if part
        for group in part["groups"]
    }
    report: StudyReport = {
        "title": study.title,
        "notes": study.notes,
        "method": str(study.method),
        "unit": study.unit,
        "alpha": study.alpha,
        "parallels": levels[0].get("portions", study.parallels),
        "levels": [{**level, "adopted": item} for level, item in zip(levels, adopted, strict=True)],
        "data": [
            {
                "name": series.name,
                "purpose": series.purpose,
                "origin": series.origin,
                "count": len(series.values),
                "excluded": series.excluded,
                "unused": not series.excluded and (series.purpose, series.name) not in used,
                "exclusions": [
                    (place, str(datum.value), datum.excluded)
                    for place, datum in enumerate(series.values, 1)
                    if datum.excluded
                ],
            }
            for series in study.series
        ],
        "pooling": study.pooling,
        "adoption_reason": study.adoption_reason,
        "queries": adoption.queries(study, levels),
        "approval_reason": approval_reason(study),
        "other_levels": adoption.other_levels(study),
        "version": str(study.version or ""),
    }
    if study.top_down:
        report["top_down"] = study.top_down
    return report


def remarks(study: Study) -> list[str]:
    """What a reader should know today, which is no part of the report."""
    if study.status == Study.Status.DRAFT or not study.findings:
        return []
    return [*recomputing.changes_today(study), *adoption.remarks(study)]
