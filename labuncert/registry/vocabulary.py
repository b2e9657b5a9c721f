"""The names by which methods ask for instruments and certified values.

Upper apps add suppliers here, so that forms can offer the very words that methods use.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from django import forms
from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext, gettext_noop

from .models import Crm, Instrument

COMMON_KINDS = (
    gettext_noop("balance"),
    gettext_noop("burette"),
    gettext_noop("pipette"),
    gettext_noop("flask"),
    gettext_noop("thermometer"),
    gettext_noop("thermohygrometer"),
)

kind_suppliers: list[Callable[[], Iterable[str]]] = []
component_suppliers: list[Callable[[], Iterable[str]]] = []
# The kinds and components that have translations. Records hold them in English.
built_in_terms = set(COMMON_KINDS)


def term(text: str) -> str:
    """The built-in term that the text names in any language, or else the text."""
    return _translations().get(" ".join(text.casefold().split()), text)


@cache
def _translations() -> dict[str, str]:
    terms: dict[str, str] = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            terms |= {gettext(known).casefold(): known for known in built_in_terms}
    return terms


class TermField(forms.CharField):
    """A kind or a component, typed in the user's language. `among` names a page's datalist."""

    def __init__(self, among: str, **kwargs: Any) -> None:
        super().__init__(widget=forms.TextInput({"list": among, "autocomplete": "off"}), **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return gettext(value) if value in built_in_terms else value

    def to_python(self, value: Any) -> str:
        return term(super().to_python(value) or "")


def instrument_kinds() -> list[str]:
    """The common kinds of instrument, then those on record or named by a method."""
    in_use = Instrument.objects.values_list("kind", flat=True).distinct()
    asked = (kind for supplier in kind_suppliers for kind in supplier())
    return list(dict.fromkeys([*COMMON_KINDS, *sorted({*in_use, *asked})]))


def components() -> list[str]:
    """The components that CRMs certify or that methods name, each once."""
    certified = (value.component for crm in Crm.objects.all() for value in crm.certified_values)
    asked = (name for supplier in component_suppliers for name in supplier())
    return sorted({name.casefold(): name for name in (*certified, *asked)}.values())
