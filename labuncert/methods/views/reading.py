"""Methods and their versions, as everyone sees them."""

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.pages.lists import list_page

from .. import outline, selectors
from ..filters import MethodFilters
from ..models import Method, MethodVersion
from ..services import may_publish
from .preview import preview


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
        "may_publish": may_publish(record, request.user, request.laboratory),
        "general": outline.general(record.definition),
        "uses": Method.objects.filter(code__in=record.definition.methods_used),
        "used_by": selectors.methods_using(record.method.code),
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
    name = content_disposition_header(True, f"{record.method.code}-v{record.number}.json")
    return HttpResponse(
        record.definition.as_file(), "application/json", headers={"Content-Disposition": name}
    )
