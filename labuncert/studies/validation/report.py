"""A study as its page and its report show it."""

from typing import Any

from labuncert.core.errors import refusing

from ..models import Study
from .analysis import analyse
from .comparison import compare


def findings(study: Study) -> list[dict[str, Any]]:
    with refusing():
        found = analyse(study)
    for level in found:
        if total := level.get("total"):
            level["comparison"] = compare(study, float(level["span"]["level"]), total)
    return found


def content(study: Study) -> dict[str, Any]:
    """Once submitted, the findings are those that the metrologist saw."""
    submitted = study.status != Study.Status.DRAFT and study.findings
    levels = study.findings if submitted else findings(study)
    adopted = study.adopted or [{}] * len(levels)
    return {
        "title": study.title,
        "notes": study.notes,
        "method": str(study.method),
        "unit": study.unit,
        "alpha": study.alpha,
        "parallels": study.parallels,
        "levels": [level | {"adopted": item} for level, item in zip(levels, adopted, strict=True)],
        "data": [
            {
                "name": series.name,
                "purpose": series.purpose,
                "origin": series.origin,
                "count": len(series.values),
                "excluded": series.excluded,
                "exclusions": [
                    [place, str(datum.value), datum.excluded]
                    for place, datum in enumerate(series.values, 1)
                    if datum.excluded
                ],
            }
            for series in study.series
        ],
        "pooling": study.pooling,
        "adoption_reason": study.adoption_reason,
        "version": str(study.version or ""),
    }
