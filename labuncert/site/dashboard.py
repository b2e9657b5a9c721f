"""The first page: what each role has to do today."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django_stubs_ext import StrOrPromise

from labuncert.bench import selectors as bench
from labuncert.bench.kept import kept_whole
from labuncert.bench.models import Result, Sample, Titre
from labuncert.bench.preparations import Preparation, own_preparations
from labuncert.bench.repertoire import repertoire
from labuncert.bench.services.rounds import open_rounds
from labuncert.core.accounts.access import ANY_ROLE, EVERYONE, Request, allow
from labuncert.core.models import Role, WorkflowRecord
from labuncert.core.records import workflow
from labuncert.documents.selectors import documents
from labuncert.methods.models import Method
from labuncert.quality.control.series import XChart, x_charts
from labuncert.quality.corrective.selectors import to_attend_to
from labuncert.quality.month.due import everything_due
from labuncert.quality.review.selectors import awaiting_approval
from labuncert.quality.standing.watch import under_review
from labuncert.verification.selectors import analysers

from .checklist import Checklist, checklist
from .demo import example_codes, examples
from .pictures import dashboard_pictures
from .shift_work import shift_work

SHOWN = 8
MOST_COUNTED = 999
MOST_EXAMINED = 200


@allow(*ANY_ROLE)
def dashboard(request: Request) -> HttpResponse:
    """The dashboard, with a part for each of the user's roles."""
    user = request.user
    if not user.has_role(*EVERYONE):
        return redirect("quality:board")
    if "pictures" in request.GET:
        return dashboard_pictures(request)
    open_rounds()
    if "method" in request.GET:
        request.session["checklist"] = request.GET["method"][:50]
    progress = checklist(request)
    drafts = bench.listed(Result.objects.filter(status__in=Result.DRAFTS))
    context: dict[str, Any] = {
        "checklist": progress,
        "titres": _in_force(progress),
        "counts": {
            "waiting": _count(bench.due_orders()),
            "drafts": _count(drafts),
            "submitted": _count(awaiting_approval()),
        },
        "due": everything_due,
        "actions": kept_whole(("actions", user.pk), lambda: to_attend_to(user, request.laboratory)),
        "analysers": analysers,
        "examples": _examples() if request.laboratory.is_demo else [],
    }
    if user.has_role(Role.ANALYST):
        context |= {
            "work": shift_work(request.laboratory),
            "orders": bench.due_orders()
            .filter(bench.from_point(False))
            .select_related("method__current")[:SHOWN],
            "drafts": drafts[:SHOWN],
        }
    if user.has_role(Role.METROLOGIST):
        context["unfinished_work"] = _work(WorkflowRecord.Status.DRAFT)
        context["lacking_limits"] = kept_whole("lacking limits", _lacking_limits)
    if user.has_role(Role.MANAGER, Role.AUDITOR):
        context |= {
            "submitted_work": _work(WorkflowRecord.Status.SUBMITTED),
            "submitted": bench.listed(awaiting_approval())[:SHOWN],
            "under_review": under_review(SHOWN, MOST_EXAMINED),
            "documents": documents()[:SHOWN],
        }
    return render(request, "dashboard.html", context)


def _examples() -> list[tuple[str, str, StrOrPromise]]:
    """The demo's. Of routine work, only a change to a sample's code can alter them."""
    samples = Sample.objects.filter(code__in=example_codes()).values_list("pk", "code")
    return kept_whole(("examples", *samples), examples)


def _work(status: WorkflowRecord.Status) -> list[WorkflowRecord]:
    return kept_whole(("work", status), lambda: workflow.with_status(status, SHOWN))


def _lacking_limits() -> list[XChart]:
    return [chart for chart, has_limits in x_charts() if chart.wants_limits and not has_limits]


def _in_force(progress: Checklist | None) -> list[tuple[Method, Preparation, list[Titre]]]:
    """Each titre, blank and curve of the methods that are worked with, and those in force."""
    titres = list(bench.titres_in_force(timezone.now()).exclude(titrant__in_use=False))
    methods = dict.fromkeys([*repertoire().used, *([progress.method] if progress else [])])
    return [
        (method, item, [t for t in titres if (t.method_id, t.stage_key) == (method.pk, item.key)])
        for method in methods
        if method.current
        for item in own_preparations(method.current)
    ]


def _count(queryset: QuerySet[Any]) -> str:
    count = queryset.order_by()[: MOST_COUNTED + 1].count()
    return f"{MOST_COUNTED}+" if count > MOST_COUNTED else str(count)
