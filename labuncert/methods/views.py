from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy

from labuncert.core.access import EVERYONE, Request, allow
from labuncert.core.lists import SearchFilters, choice_filter, list_page

from .models import Method, MethodVersion


class MethodFilters(SearchFilters):
    search_fields = ("code", "name")
    in_use = choice_filter(
        gettext_lazy("State"), [("1", gettext_lazy("In use")), ("0", gettext_lazy("Not in use"))]
    )


@allow(*EVERYONE)
def methods(request: Request) -> HttpResponse:
    found = Method.objects.select_related("current")
    return list_page(request, MethodFilters, found, "methods/methods.html")


@allow(*EVERYONE)
def method(request: Request, pk: int) -> HttpResponse:
    record = get_object_or_404(Method, pk=pk)
    return redirect(record.current or record.versions.get())


@allow(*EVERYONE)
def version(request: Request, pk: int) -> HttpResponse:
    record = get_object_or_404(MethodVersion.objects.select_related("method"), pk=pk)
    return render(request, "methods/version.html", {"version": record})
