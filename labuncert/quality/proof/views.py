from collections.abc import Iterator
from time import monotonic

from django import forms
from django.http import HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.jobs.pages import in_background
from labuncert.core.models import AuditEntry, ChainHead
from labuncert.core.pages.lists import list_page
from labuncert.core.records import audit, history
from labuncert.core.records.database import record_of
from labuncert.documents.languages import issuing_page
from labuncert.documents.selectors import documents

from ..kinds import SELF_CHECK
from .filters import TrailFilters
from .integrity import ASSESSORS, MOST_FAULTS_SHOWN, Fault, verify
from .self_check import validate_software

# A trail of more entries than this is checked by a worker.
_MOST_AT_ONCE = 2000
_PLACE = "<!-- report -->"


@allow(*ASSESSORS)
def trail(request: Request) -> HttpResponseBase:
    """List the audit trail, newest first."""
    entries = AuditEntry.objects.select_related("user").order_by("-sequence")
    return list_page(request, TrailFilters, entries, "quality/trail.html")


@allow(*ASSESSORS)
def entry(request: Request, pk: int) -> HttpResponse:
    """Show one audit entry, and what it changed."""
    audit_entry = get_object_or_404(AuditEntry, pk=pk)
    record = record_of(f"{audit_entry.record_type}:{audit_entry.record_id}")
    events = (
        [event for event in history.events(record) if event.entry == audit_entry] if record else []
    )
    return render(
        request, "quality/entry.html", {"entry": audit_entry, "record": record, "events": events}
    )


@allow(*ASSESSORS)
def proof(request: Request) -> HttpResponseBase:
    """Show the integrity page. Once its form is sent, stream the check as it runs."""
    head = request.GET.get("head", "")
    if "head" in request.GET and (
        job := in_background(
            request, _("Check the records"), lambda: audit.head().sequence > _MOST_AT_ONCE
        )
    ):
        return job
    context = {
        "head": head,
        "chain": ChainHead.objects.first(),
        "validations": documents().filter(kind=SELF_CHECK.code)[:10],
    }
    page = render_to_string("quality/proof.html", context, request)
    if "head" not in request.GET:
        return HttpResponse(page)
    return StreamingHttpResponse(_stream(page, head, translation.get_language()))


def _stream(page: str, head: str, language: str | None) -> Iterator[str]:
    before, after = page.split(_PLACE)
    yield before
    faults, shown = 0, monotonic()
    with translation.override(language):
        for step in verify(head):
            if isinstance(step, Fault):
                faults += 1
                if faults <= MOST_FAULTS_SHOWN:
                    yield format_html('<p class="notice bad">{}</p>', capfirst(step.text))
            elif step.finished or monotonic() > shown + 1:
                shown = monotonic()
                kind = "" if step.finished else "progress"
                yield format_html(
                    '<p class="{}">{}: {}</p>',
                    kind,
                    step.stage,
                    step.done,
                )
        text = (
            _("Faults found: %(n)s.") % {"n": faults} if faults else _("Nothing has been altered.")
        )
    yield format_html(
        '<p class="notice {}" role="status"><strong>{}</strong></p>',
        "bad" if faults else "good",
        text,
    )
    yield after


@allow(*SELF_CHECK.issuers)
def self_check(request: Request) -> HttpResponse:
    """Validate the software, and issue the document."""
    return issuing_page(
        request,
        forms.Form,
        lambda form: validate_software(by=request.user),
        title=_("Validate the software"),
        lead=_(
            "This runs the published examples here, and issues a PDF of published against "
            "computed figures."
        ),
        button=_("Run and issue"),
    )
