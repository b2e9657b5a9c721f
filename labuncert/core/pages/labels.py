"""QR codes, and the printed labels that carry them."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import Resolver404, resolve
from django.utils.safestring import mark_safe

from ..accounts.access import Request

MOST_LABELS = 200


def qr_code(address: str) -> str:
    """An address as a QR code, in inline SVG."""
    import segno

    return mark_safe(segno.make_qr(address, error="m").svg_inline(omitsize=True, border=2))  # noqa: S308


def label_page(request: Request, records: Iterable[Any]) -> HttpResponse:
    """A page of labels to print. Each record must have `label_lines`."""
    site = (request.laboratory.web_address or request.build_absolute_uri("/")).rstrip("/")
    labels = [(record, qr_code(site + record.get_absolute_url())) for record in records]
    return render(request, "core/labels.html", {"labels": labels, "most": MOST_LABELS})


def record_key(scanned: str, route: str) -> int | None:
    """The key in a label's address, as a scanner types it, if it leads to that route."""
    try:
        match = resolve(urlsplit(scanned).path) if "://" in scanned else None
    except (Resolver404, ValueError):
        return None
    return match.kwargs["pk"] if match and match.view_name == route else None
