"""A part of a page that no routine change can alter."""

from dataclasses import dataclass

from django import template
from django.template.base import FilterExpression, Parser, Token

from ..kept import kept_whole

register = template.Library()


@register.tag("kept")
def read_kept(parser: Parser, token: Token) -> template.Node:
    """`{% kept key … %}…{% endkept %}`, as `kept_whole`. It must read its records itself."""
    keys = [parser.compile_filter(word) for word in token.split_contents()[1:]]
    content = parser.parse(("endkept",))
    parser.delete_first_token()
    return _KeptNode(keys, content)


@dataclass(eq=False)
class _KeptNode(template.Node):
    keys: list[FilterExpression]
    nodelist: template.NodeList

    def render(self, context: template.Context) -> str:
        kind = self, *(key.resolve(context) for key in self.keys)
        return kept_whole(kind, lambda: self.nodelist.render(context))
