"""Approved work and its documents: what they share, and the pages that approve or withdraw it."""

from collections.abc import Callable, Sequence
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from labuncert.core.accounts.access import Request, allow
from labuncert.core.fields import ReasonField
from labuncert.core.models import Laboratory, Role, User, WorkflowRecord
from labuncert.core.pages.form_pages import reason_page
from labuncert.core.pages.forms import SignedForm
from labuncert.core.records import workflow

from .bodies import Signatures
from .languages import issuing_page
from .models import Document
from .selectors import documents_about
from .services import local_time, name_and_position, withdraw_document


def signatures(work: WorkflowRecord) -> Signatures:
    """Who carried out and who approved the work, for the body of its document."""
    return {
        "work": work.number,
        "author": name_and_position(work.author),
        "approved_by": name_and_position(work.approved_by),
        "approved_at": local_time(work.approved_at, Laboratory.load()),
        "self_approved": work.self_approved,
    }


def withdraw_with_documents(
    work: workflow.W, *, by: User, reason: str, kind: str = ""
) -> workflow.W:
    """Withdraw a piece of work, and the valid documents that report it: all, or of one `kind`."""
    work = workflow.withdraw(work, by=by, reason=reason)
    for document in documents_about(type(work), [work.pk]).filter(status=Document.Status.VALID):
        if kind in ("", document.kind):
            withdraw_document(document=document, by=by, reason=reason)
    return work


def review_urls(
    prefix: str,
    model: type[WorkflowRecord],
    *,
    approve: Callable[..., WorkflowRecord],
    withdraw: Callable[..., WorkflowRecord],
    returnable: bool = True,
    on_withdrawal: StrOrPromise = "",
    queries: Callable[[Any], Sequence[str]] = lambda work: (),
    remarks: Callable[[Any], Sequence[str]] = lambda work: (),
) -> list[URLPattern]:
    """The URL patterns of the pages that approve, withdraw and return a kind of work.

    The approval page warns of `queries` and `remarks`, and asks for a reason if there are queries.
    `on_withdrawal` says what follows from a withdrawal, where that is unusual.
    """

    @allow(Role.MANAGER)
    def approve_page(request: Request, pk: int) -> HttpResponse:
        work = get_object_or_404(model, pk=pk)
        queried = queries(work)

        def make_form(**kwargs: Any) -> SignedForm:
            form = SignedForm(request=request, **kwargs)
            if queried:
                form.fields["reason"] = ReasonField(
                    label=_("Why you approve it all the same"),
                    help_text=_("Printed in the report."),
                )
            return form

        def save(form: SignedForm) -> WorkflowRecord:
            answer = {"reason": form.cleaned_data["reason"]} if queried else {}
            return approve(work=work, signature=form.signature, **answer)

        return issuing_page(
            request,
            make_form,
            save,
            warnings=[*queried, *remarks(work)],
            title=_("Approve %(name)s") % {"name": work},
            lead=_("Approval freezes it, and issues its documents."),
            record=work,
            button=_("Approve"),
        )

    @allow(Role.METROLOGIST, Role.MANAGER)
    def withdraw_page(request: Request, pk: int) -> HttpResponse:
        work = get_object_or_404(model, pk=pk)
        return reason_page(
            request,
            work,
            lambda why: withdraw(work=work, by=request.user, reason=why),
            title=_("Withdraw %(name)s") % {"name": work},
            lead=on_withdrawal
            or _("It stays on record. Its documents and certificates are withdrawn with it."),
            button=_("Withdraw"),
        )

    @allow(Role.MANAGER)
    def return_page(request: Request, pk: int) -> HttpResponse:
        work = get_object_or_404(model, pk=pk)
        return reason_page(
            request,
            work,
            lambda why: workflow.send_back(work=work, by=request.user, reason=why),
            title=_("Return %(name)s") % {"name": work},
            button=_("Return"),
        )

    pages = {"approve": approve_page, "withdraw": withdraw_page}
    return [
        path(f"{prefix}/<int:pk>/{action}/", page, name=f"{model._meta.model_name}-{action}")
        for action, page in (pages | {"return": return_page} if returnable else pages).items()
    ]
