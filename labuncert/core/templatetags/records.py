"""Pieces that every record's page shows."""

import re
from datetime import date, datetime
from typing import Any

from django import template
from django.template.defaultfilters import linebreaksbr
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import localize
from django.utils.html import format_html, format_html_join
from django.utils.text import capfirst
from django.utils.translation import gettext

from ..accounts.access import may_open
from ..models import Record
from ..records import history as trail

register = template.Library()


@register.inclusion_tag("core/history.html")
def history(record: Record) -> dict[str, Any]:
    """A record's changes, newest first."""
    return {"events": trail.events(record)}


@register.simple_tag(takes_context=True)
def action(
    context: template.Context,
    name: str,
    label: str,
    *args: Any,
    primary: bool = False,
    **query: Any,
) -> str:
    """A button that leads to a page, for those whose role opens it."""
    url = reverse(name, args=args)
    if not may_open(context["user"], url):
        return ""
    return format_html(
        '<a class="button{}" href="{}">{}</a>',
        " primary" if primary else "",
        reverse(name, args=args, query=query),
        label,
    )


@register.simple_tag
def fact(label: str, value: Any) -> str:
    """A term and its value, for a definition list."""
    if isinstance(value, Record):
        value = link(value)
    elif isinstance(value, bool):
        value = gettext("yes") if value else gettext("no")
    elif isinstance(value, datetime):
        value = timezone.localtime(value)
    text = "—" if value in (None, "") else linebreaksbr(localize(value), autoescape=True)
    # A symbol keeps its case.
    return format_html("<dt>{}</dt><dd>{}</dd>", capfirst(label) if label[1:] else label, text)


@register.simple_tag
def facts(record: Record, *names: str) -> str:
    """`fact` for each of a record's named fields."""
    fields: list[Any] = [record._meta.get_field(name) for name in names]
    pairs = ([fact(field.verbose_name, getattr(record, field.name))] for field in fields)
    return format_html_join("", "{}", pairs)


@register.filter
def after_comma(text: str) -> str:
    """The text after a comma and a space, or nothing if it is empty."""
    return f", {text}" if text else ""


@register.filter
def link(record: Record | None) -> str:
    """A link to a record's page, or a dash for None."""
    return format_html('<a href="{}">{}</a>', record.get_absolute_url(), record) if record else "—"


@register.filter
def reference_url(reference: str) -> str:
    """The page of the record that `Record.reference` names."""
    label, pk = reference.split(":")
    return reverse(label.replace(".", ":"), args=[pk])


@register.filter
def badge(state: tuple[str, str]) -> str:
    """A (tone, text) pair as a badge. The tone adds a colour and a sign; the text says it all."""
    return format_html('<span class="badge {}">{}</span>', *state)


@register.filter
def grey_if(state: tuple[str, str], in_doubt: object) -> tuple[str, str]:
    """A green badge turned grey if `in_doubt`, and any other as it is.

    Green means only that nothing is wrong, so a good part of a doubtful whole is grey.
    """
    return ("off", state[1]) if state[0] == "good" and in_doubt else state


@register.filter
def translated(text: str) -> str:
    """Built-in definitions have translations. Anything else comes back as it is, and escaped."""
    return gettext(text) if text else ""


@register.filter
def moment(text: str | None) -> str:
    """An ISO date or time from a document's content, in the zone that it was frozen in."""
    if not text:
        return "—"
    return str(localize(datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)))


@register.filter
def symbol(name: str) -> str:
    """A symbol such as V1 or Δ_A as HTML, with its subscript."""
    match = re.fullmatch(r"([^\W\d_]+?)(?:_(\w+)|(\d+))", name)
    if match is None and re.fullmatch(r"([A-Z][a-z]?\d*)+", name):
        # A chemical formula, such as Al2O3.
        parts = re.findall(r"(\D+)(\d*)", name)
        inner = (format_html("{}<sub>{}</sub>", *p) if p[1] else p[0] for p in parts)
        return format_html("<var>{}</var>", format_html_join("", "{}", ([x] for x in inner)))
    if match is None:
        return format_html("<var>{}</var>", name)
    return format_html("<var>{}<sub>{}</sub></var>", match[1], match[2] or match[3])
