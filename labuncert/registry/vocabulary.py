"""The names by which methods ask for instruments and certified values.

Upper apps add suppliers here, so that forms can offer the very words that methods use.
"""

from collections.abc import Callable, Iterable

from django.utils.translation import gettext_noop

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


def instrument_kinds() -> list[str]:
    in_use = Instrument.objects.values_list("kind", flat=True).distinct()
    asked = (kind for supplier in kind_suppliers for kind in supplier())
    return list(dict.fromkeys([*COMMON_KINDS, *sorted({*in_use, *asked})]))


def components() -> list[str]:
    certified = (value.component for crm in Crm.objects.all() for value in crm.certified_values)
    asked = (name for supplier in component_suppliers for name in supplier())
    return sorted({name.casefold(): name for name in (*certified, *asked)}.values())
