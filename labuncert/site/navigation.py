"""The menu: each role's daily pages, and under "More" the others that its role opens."""

from functools import cache, partial
from typing import Any, cast

from django.conf import settings
from django.http import HttpRequest
from django.urls import get_script_prefix, reverse
from django.utils.translation import gettext_lazy as _

from labuncert.core.accounts.access import EVERYONE, Request, may_open
from labuncert.core.models import Role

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
            ("quality:board", _("Shift board")),
            ("quality:review", _("Review")),
            ("quality:lots", _("Lots")),
            ("bench:customers", _("Customers")),
            ("documents:documents", _("Documents")),
            ("quality:month", _("The month")),
            ("quality:charts", _("Control charts")),
            ("quality:proficiencyrounds", _("Proficiency tests")),
            ("bench:holds", _("Holds")),
            ("bench:authorisations", _("Authorisations")),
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
# What each role sees without opening "More", beside the dashboard.
_DAILY = {
    Role.ANALYST: {
        "bench:worksheet",
        "bench:titres",
        "bench:samples",
        "bench:results",
        "quality:board",
    },
    Role.METROLOGIST: {
        "quality:charts",
        "registry:instruments",
        "registry:crms",
        "registry:titrants",
        "methods:methods",
        "verification:verifications",
    },
    Role.MANAGER: {
        "quality:board",
        "quality:review",
        "quality:lots",
        "documents:documents",
        "quality:charts",
    },
    Role.AUDITOR: {
        "bench:results",
        "documents:documents",
        "quality:proof",
        "registry:instruments",
        "methods:methods",
    },
    Role.ADMINISTRATOR: {"quality:proof", "core:laboratory", "core:users"},
    Role.DISPATCHER: {"quality:board"},
}


def navigation(request: HttpRequest) -> dict[str, Any]:
    """The context of every page: the menu, the laboratory, the languages and the next step."""
    # Not called yet: fragments and PDFs have no menu.
    laboratory = getattr(request, "laboratory", None)
    return {
        "menu": partial(_menu, request),
        "lab": laboratory,
        "languages": settings.LANGUAGES,
        "next_step": laboratory and cache(partial(next_step, cast(Request, request))),
    }


def _menu(request: HttpRequest) -> dict[str, Any]:
    roles = getattr(request.user, "roles", ())
    daily = {name for role, names in _DAILY.items() if role in roles for name in names}
    if any(role in roles for role in EVERYONE):
        daily.add("dashboard")
    first = _links(request, [page for _title, pages in _MENU for page in pages if page[0] in daily])
    groups = [
        (title, _links(request, [page for page in pages if page[0] not in daily]))
        for title, pages in _MENU
        if title
    ]
    return {
        "daily": first,
        "more": [(title, links) for title, links in groups if links],
        "is_in_more": any(link["current"] for _title, links in groups for link in links),
    }


def _links(request: HttpRequest, pages: list[tuple[str, Any]]) -> list[dict[str, Any]]:
    links, prefix = [], get_script_prefix()
    for name, label in pages:
        url = _address(name, prefix)
        if may_open(request.user, url):
            current = request.path == url or (url != "/" and request.path.startswith(url))
            links.append({"url": url, "label": label, "current": current})
    return links


@cache
def _address(name: str, prefix: str) -> str:
    """Cached, because every page has the menu. The site's `prefix` is part of the address."""
    return reverse(name)
