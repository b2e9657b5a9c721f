"""Lists and pages of verifications, procedures and qualifications."""

from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.lists import list_page
from labuncert.methods.outline import span_text
from labuncert.registry.statements import permissible

from .. import failures, proof, report, selectors
from ..filters import VerificationFilters
from ..forms.procedures import ProcedureForm, QualificationForm
from ..models import Procedure, Qualification, Verification
from ..services import procedures as services


@allow(*EVERYONE)
def verifications(request: Request) -> HttpResponseBase:
    """The list of verifications, with the procedures and the verifiers' qualifications."""
    return list_page(
        request,
        VerificationFilters,
        Verification.objects.select_related("instrument", "procedure", "author"),
        "verification/verifications.html",
        procedures=selectors.procedures(),
        qualifications=Qualification.objects.select_related("user"),
    )


@allow(*EVERYONE)
def verification(request: Request, pk: int) -> HttpResponse:
    """A verification's report, with today's concerns and any failure that stands."""
    work = get_object_or_404(Verification, pk=pk)
    context = {
        "work": work,
        "body": report.content(work, request.laboratory),
        "concerns": proof.concerns(work, request.laboratory),
        "failure": failures.standing_failure(work.instrument),
        "doubts": failures.doubts(work, request.laboratory),
    }
    return render(request, "verification/verification.html", context)


@allow(*EVERYONE)
def procedure(request: Request, pk: int) -> HttpResponse:
    """One version of a procedure, with links to the others."""
    record = get_object_or_404(Procedure, pk=pk)
    plan = record.plan
    context = {
        "procedure": record,
        "plan": plan,
        "conditions": f"{span_text(plan.temperature)} °C; {span_text(plan.humidity)} %",
        "sub_ranges": "\n".join(permissible(item, plan.unit) for item in plan.sub_ranges),
        "versions": list(Procedure.objects.filter(code=record.code)),
    }
    return render(request, "verification/procedure.html", context)


@allow(Role.METROLOGIST)
def procedure_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that publishes a new procedure, or the next version of one."""
    after = None if pk is None else get_object_or_404(Procedure, pk=pk)
    return form_page(
        request,
        partial(ProcedureForm, after=after),
        lambda form: services.publish_procedure(
            plan=form.plan, after=after, by=request.user, reason=form.cleaned_data.get("reason", "")
        ),
        title=edit_title(after, _("Add a procedure")),
        lead=_("Saving publishes a version. Verifications that have begun keep theirs."),
        template="verification/procedure_form.html",
    )


@allow(*EVERYONE)
def qualification(request: Request, pk: int) -> HttpResponse:
    """The page of a verifier's qualification."""
    record = get_object_or_404(Qualification, pk=pk)
    return render(request, "verification/qualification.html", {"qualification": record})


@allow(Role.MANAGER)
def qualification_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that records or changes a verifier's qualification."""
    record = None if pk is None else get_object_or_404(Qualification, pk=pk)
    return form_page(
        request,
        partial(QualificationForm, instance=record),
        lambda form: services.save_qualification(
            qualification=form.instance,
            upload=form.cleaned_data["upload"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(record, _("Record a qualification")),
        record=record,
    )
