"""The menu. It offers a page only to those whose role opens it."""

from functools import cache, partial
from typing import Any, cast

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labuncert.core.accounts.access import Request, may_open

from .checklist import next_step

_MENU = (
    ("", [("dashboard", _("Dashboard"))]),
    (
        _("Bench"),
        [
            ("bench:worksheet", _("Worksheet")),
            ("bench:titres", _("Titres")),
            ("bench:samples", _("Samples")),
            ("bench:results", _("Results")),
            ("exchange:import", _("Import")),
        ],
    ),
    (
        _("Quality"),
        [
            ("quality:review", _("Review")),
            ("quality:lots", _("Lots")),
            ("bench:customers", _("Customers")),
            ("documents:documents", _("Documents")),
            ("quality:month", _("The month")),
            ("quality:charts", _("Control charts")),
            ("bench:holds", _("Holds")),
            ("quality:impact", _("Impact")),
            ("quality:proof", _("Proof")),
        ],
    ),
    (
        _("Metrology"),
        [
            ("registry:instruments", _("Instruments")),
            ("registry:crms", _("CRMs")),
            ("registry:titrants", _("Titrants")),
            ("methods:methods", _("Methods")),
            ("bench:materials", _("Materials")),
            ("verification:verifications", _("Verifications")),
            ("studies:studies", _("Validation")),
            ("studies:characterisations", _("Characterisations")),
        ],
    ),
    (_("Setup"), [("core:laboratory", _("Laboratory")), ("core:users", _("Users"))]),
)


def navigation(request: HttpRequest) -> dict[str, Any]:
    """The context of every page: the menu, the laboratory, the languages and the next step."""

    def menu() -> list[tuple[Any, list[dict[str, Any]]]]:
        groups = [(title, _links(request, pages)) for title, pages in _MENU]
        return [(title, links) for title, links in groups if links]

    # Not called yet: fragments and PDFs have no menu.
    laboratory = getattr(request, "laboratory", None)
    return {
        "menu": menu,
        "lab": laboratory,
        "languages": settings.LANGUAGES,
        "next_step": laboratory and cache(partial(next_step, cast(Request, request))),
    }


def _links(request: HttpRequest, pages: list[tuple[str, Any]]) -> list[dict[str, Any]]:
    links = []
    for name, label in pages:
        url = reverse(name)
        if may_open(request.user, url):
            current = request.path == url or (url != "/" and request.path.startswith(url))
            links.append({"url": url, "label": label, "current": current})
    return links
