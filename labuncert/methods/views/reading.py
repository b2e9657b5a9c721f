"""Methods and their versions, as everyone sees them."""

import json
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.pages.lists import list_page
from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

from .. import checks, outline
from ..definition import Definition
from ..filters import MethodFilters
from ..models import Method, MethodVersion
from ..selectors import published_definitions
from ..stages import Stage
from ..trial import Figures, try_out


@allow(*EVERYONE)
def methods(request: Request) -> HttpResponseBase:
    """The list of methods and drafts."""
    queryset = Method.objects.select_related("current")
    drafts = MethodVersion.objects.filter(status=MethodVersion.Status.DRAFT)
    return list_page(request, MethodFilters, queryset, "methods/methods.html", drafts=drafts)


@allow(*EVERYONE)
def method(request: Request, pk: int) -> HttpResponse:
    """Redirect to a method's version in force, or else its latest."""
    record = get_object_or_404(Method, pk=pk)
    return redirect(record.current or record.latest)


@allow(*EVERYONE)
def version(request: Request, pk: int) -> HttpResponse:
    """A version's page, with its faults and trial calculation."""
    record = get_object_or_404(MethodVersion.objects.select_related("method"), pk=pk)
    context = preview(record.definition, record.trial) | {
        "version": record,
        "general": outline.general(record.definition),
        "versions": record.method.versions.all(),
    }
    return render(request, "methods/version.html", context)


@allow(*EVERYONE)
def compare(request: Request, pk: int, other: int) -> HttpResponse:
    """The page of differences between two versions."""
    old, new = (get_object_or_404(MethodVersion, pk=key) for key in sorted((pk, other)))
    changes = outline.differences(old.definition, new.definition)
    return render(request, "methods/compare.html", {"old": old, "new": new, "changes": changes})


@allow(*EVERYONE)
def export(request: Request, pk: int) -> HttpResponse:
    """Download a version as a method file."""
    record = get_object_or_404(MethodVersion, pk=pk)
    text = json.dumps(record.definition.dump(), indent=2, ensure_ascii=False) + "\n"
    name = content_disposition_header(True, f"{record.method.code}-v{record.number}.json")
    return HttpResponse(text, "application/json", headers={"Content-Disposition": name})


def preview(definition: Definition, figures: Figures) -> dict[str, Any]:
    """Faults, formulas and the trial calculation, for a version's page and for the editor."""
    faults = checks.faults(definition, published_definitions())
    sound = all(fault.doubt for fault in faults)
    trials = try_out(definition, figures) if sound else {}
    stages = [
        {
            "title": outline.STAGES[name],
            "stage": stage,
            "derivatives": _derivatives(stage),
            "inputs": [(item, outline.source(item)) for item in stage.inputs],
            "rules": outline.stage_lines(stage),
            "trial": trials.get(name),
        }
        for name, stage in definition.stages.items()
    ]
    return {"faults": faults, "sound": sound, "stages": stages}


def _derivatives(stage: Stage) -> list[tuple[str, str | None]]:
    try:
        formula = parse(stage.formula)
    except FormulaError:
        return []
    return [(name, derivative(formula, name)) for name in formula.names]
