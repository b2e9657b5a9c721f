"""The study of Ivkov and Tiukhtina, rebuilt from its Tables 1 and 2, and one of simulated data."""

import random
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labuncert.methods.models import Method
from labuncert.studies.models import Study
from labuncert.studies.validation import services
from labuncert.studies.validation.data import Adopted, Datum, Series, StudyLevel

from .laboratory import days_ago, days_on
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-GOST5100"
ABOUT = _("Validation of the five soda-ash methods, from the summaries of Ivkov and Tiukhtina")

_POOLED = "The paper's pooled figure"
_TYPICAL = "The level is illustrative: the paper gives relative figures."
# Precision is (name, s, ν) and bias (name, s, ν, mean). Each level has the adopted r and Δ.
_STUDIES: dict[str, dict[str, Any]] = {
    "soda-carbonate": {
        "precision": [("Batch 1", "0.0729", 60), ("Batch 2", "0.0737", 60)],
        "trueness": [(_POOLED, "0.084", 95, 0)],
        "levels": [({"level": "99.2"}, "0.20", "0.23")],
        "notes": "The paper rounds θ from 0.167 to 0.20 before it composes Δ.",
    },
    "soda-chloride": {
        "relative": ("trueness",),
        "precision": [("Batch 1", "0.0088", 60)],
        "trueness": [(_POOLED, "5.05", 81, 0)],
        "levels": [
            ({"from": "0.2", "below": "0.4", "level": "0.3"}, "0.025", "11"),
            ({"from": "0.4", "level": "0.5"}, "0.025", "10"),
        ],
    },
    "soda-iron": {
        "relative": ("precision", "trueness"),
        "precision": [(_POOLED, "13.8", 352)],
        "trueness": [(_POOLED, "5.40", 31, "4.38")],
        "levels": [({"level": "0.00685"}, "35", "25")],
        "notes": (
            "The paper's groups lack their levels, so its pooled figures are used. The level is "
            "inferred from its θ of 15.4 %, and makes its M = 0.00030 and s = 0.00037 relative."
        ),
    },
    "soda-sulfate": {
        "relative": ("precision", "trueness"),
        "precision": [
            ("Packaging trial", "5.92", 8),
            ("Routine control", "6.69", 49),
            ("Other plants", "6.64", 48),
        ],
        "trueness": [
            ("Batch 1", "19.6", 8, 0),
            ("Batch 2", "23.3", 8, 0),
            ("Batch 3", "13.3", 9, 0),
            ("Earlier CRM", "6.0", 11, 0),
        ],
        "levels": [({"level": "0.03"}, "20", "35")],
        "notes": f"{_TYPICAL} Its mean biases are absolute, so its pooled zero is used.",
    },
    "soda-insolubles": {
        "relative": ("precision", "trueness"),
        "precision": [(_POOLED, "9.50", 66)],
        "trueness": [
            ("Batch 1", "27.0", 9, 0),
            ("Batch 2", "29.4", 8, 0),
            ("Batch 3", "14.9", 10, 0),
            ("Routine control", "5.33", 7, 0),
            ("Earlier CRM", "17.4", 7, 0),
        ],
        "levels": [({"level": "0.03"}, "25", "45")],
        "notes": f"{_TYPICAL} Its mean biases are absolute, so its pooled zero is used.",
    },
}


def example() -> str:
    """The address of the list of this example's studies."""
    return reverse("studies:studies", query={"q": CODE})


def story(staff: Staff) -> Story:
    """Add the five published studies, approved, and the simulated one."""
    yield days_ago(3, 14)
    for code, paper in _STUDIES.items():
        _published(staff, Method.objects.get(code=code), paper)
    _simulated(staff)


def _published(staff: Staff, method: Method, paper: dict[str, Any]) -> None:
    by, relative = staff.metrologist, paper.get("relative", ())
    study = Study(
        title=f"{CODE}: {method.name}",
        method=method,
        relative_precision="precision" in relative,
        relative_trueness="trueness" in relative,
        notes=f"From Tables 1 and 2 of Ivkov and Tiukhtina. {paper.get('notes', '')}",
    )
    levels = [StudyLevel.read(level) for level, _r, _delta in paper["levels"]]
    groups = [
        Series.read(
            {
                "name": name,
                "purpose": purpose,
                "summary": dict(zip(("s", "dof", "mean"), figures, strict=False))
                | {"relative": purpose in relative},
            }
        )
        for purpose in ("precision", "trueness")
        for name, *figures in paper[purpose]
    ]
    study = services.add_groups(
        study=services.save_study(study=study, levels=levels, by=by), groups=groups, by=by
    )
    if len(paper["trueness"]) > 1:
        reason = "The paper pools these groups, although they fail Bartlett's test."
        study = services.pool_anyway(study=study, purpose="trueness", by=by, reason=reason)
    figures = [Adopted.read({"limit": r, "delta": delta}) for _level, r, delta in paper["levels"]]
    study = services.adopt(study=study, figures=figures, by=by, reason="As the paper rounds them.")
    services.approve_study(work=study, signature=staff.signature)


def _simulated(staff: Staff) -> None:
    """Left in progress, so that a visitor can adopt its figures."""
    draw, by = random.Random(5100), staff.metrologist  # noqa: S311

    def datum(centre: float, s: float, **more: Any) -> Datum:
        return Datum(value=Decimal(f"{draw.gauss(centre, s):.2f}"), **more)

    groups = []
    for n, bias in enumerate((0.08, -0.05, 0.12), 1):
        repeats = tuple(datum(62 + bias, 0.14) for _repeat in range(24))
        controls = tuple(
            datum(
                62 + bias,
                0.17,
                certified=Decimal(62),
                day=days_on(-300) + timedelta(days=14 * k + n),
            )
            for k in range(20)
        )
        groups += [
            Series(name=f"Shift {n}", purpose="precision", values=repeats, origin="Simulated"),
            Series(name=f"Shift {n}", purpose="trueness", values=controls, origin="Simulated"),
        ]
    study = Study(
        title="Total iron, from simulated raw data", method=Method.objects.get(code="total-iron")
    )
    study = services.save_study(study=study, levels=[StudyLevel.read({"level": "62"})], by=by)
    services.add_groups(study=study, groups=groups, by=by)
