from typing import Any

from django import template
from django.template.base import Parser, Token
from django.utils import translation
from django.utils.html import format_html
from django_stubs_ext import StrOrPromise

from labuncert.core.models import Record
from labuncert.core.templatetags.unit_symbols import with_unit_symbols

from .. import selectors

register = template.Library()


@register.inclusion_tag("documents/about.html")
def documents_about(record: Record) -> dict[str, Any]:
    """List the documents that report a record."""
    return {"rows": selectors.documents_about(type(record), [record.pk])}


class BothNode(template.Node):
    """Its content in a document's first language, and then in its second if that differs."""

    def __init__(self, content: template.NodeList) -> None:
        self.nodelist = content

    def render(self, context: template.Context) -> str:
        first = self.nodelist.render(context)
        if not (language := context["wording"].second):
            return first
        with translation.override(language):
            second = self.nodelist.render(context)
        if second == first:
            return first
        return format_html('{} <span class="second" lang="{}">{}</span>', first, language, second)


@register.tag
def both(parser: Parser, token: Token) -> BothNode:
    """{% both %}…{% endboth %}, for words in a PDF. Leave figures outside, to print them once."""
    content = parser.parse(("endboth",))
    parser.delete_first_token()
    return BothNode(content)


@register.simple_tag(takes_context=True)
def stored(context: template.Context, text: StrOrPromise) -> str:
    """A text that the software wrote in the body, in the active language and with its units.

    Users' words may be part of it, so only the context's `units` are looked for.
    """
    return with_unit_symbols(context["wording"].of(str(text)), context["units"])
