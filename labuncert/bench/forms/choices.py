"""Drop-down lists of what a measurement can rest on at a given time."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, TypeVar

from django import forms
from django.utils import timezone
from django.utils.formats import localize
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.core.models import Record
from labuncert.core.templatetags.figures import number
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import Input
from labuncert.registry.models import Crm, Instrument, Titrant

from .. import selectors
from ..models import Titre
from ..preparations import Preparation

R = TypeVar("R", bound=Record)


def titrant(moment: datetime, preferred: Titrant | None) -> forms.Field:
    """A choice among the titrant batches that are in use and in date at that time."""

    def offer() -> list[Titrant]:
        day = timezone.localdate(moment)
        return [item for item in Titrant.objects.filter(in_use=True) if item.holds_on(day)]

    return _Pick(Titrant, _("Titrant batch"), offer, lambda t: f"{t} · {t.name}", preferred)


def crm(item: Input, moment: datetime, preferred: Crm | None) -> forms.Field:
    """A choice among the CRMs that certify the input's component and are in date at that time."""

    def offer() -> list[Crm]:
        day, in_use = timezone.localdate(moment), Crm.objects.filter(in_use=True)
        return [crm for crm in in_use if crm.holds_on(day) and crm.value_of(item.component)]

    def describe(crm: Crm) -> str:
        certified = crm.value_of(item.component)
        return f"{crm} · {number(certified.value)} {certified.unit}" if certified else str(crm)

    label = _("CRM for “%(name)s”") % {"name": _(item.component)}
    return _Pick(Crm, label, offer, describe, preferred)


def instrument(kind: str, preferred: Instrument | None) -> forms.Field:
    """A choice among the instruments of one kind that are in service."""

    def offer() -> list[Instrument]:
        return list(Instrument.objects.filter(kind=kind, in_service=True))

    label = str(capfirst(_(kind)))
    return _PickKey(Instrument, label, offer, lambda i: f"{i} · {i.name}", preferred)


def shared(
    version: MethodVersion, item: Input, moment: datetime, used: Titre | None, automatic: bool
) -> forms.Field:
    """A choice among the titres, blanks or curves that are in force for an input at that time.

    `used` is the result's so far. It is preselected unless the choice is `automatic`.
    """

    def describe(titre: Titre) -> str:
        crms = (
            source
            for source in titre.calculation.sources.values()
            if source.value and source.statement
        )
        levels = [f"{source.label} {number(source.value)} {source.unit}" for source in crms]
        when = localize(timezone.localtime(titre.measured_at))
        return " · ".join(filter(None, [titre.number, when, str(titre.titrant or ""), *levels]))

    preparation = Preparation.of_input(version, item)
    field = _Pick(
        Titre,
        _(preparation.name) if preparation.name else str(Titre.Kind(item.source).label),
        lambda: selectors.titres_for(version, moment, item),
        describe,
        selectors.latest_titre(used) if used and not automatic else None,
        blank=_("As before, if still in force") if used and automatic else _("The latest in force"),
    )
    field.preparation = preparation
    return field


class _Pick(forms.ModelChoiceField[R]):
    """Offers what is usable, but takes any record: the service then says what is wrong with it."""

    # Where an analyst can make a new one, if none will do.
    preparation: Preparation | None = None

    def __init__(
        self,
        model: type[R],
        label: str,
        offer: Callable[[], Sequence[R]],
        describe: Callable[[R], str],
        preferred: R | None,
        blank: str = "",
    ) -> None:
        super().__init__(model._default_manager.all(), label=label, required=False)
        self.offer, self.describe, self.preferred, self.blank = offer, describe, preferred, blank
        self.initial = preferred
        self.widget.choices = self._options

    def _options(self) -> list[tuple[Any, str]]:
        offered = list(self.offer())
        if self.preferred and self.preferred not in offered:
            offered.append(self.preferred)
        options: list[tuple[Any, str]] = [(item.pk, self.describe(item)) for item in offered]
        if len(offered) == 1 and not self.blank:
            return options
        missing = _("None is available: ask the metrologist")
        return [("", self.blank or (_("Choose…") if offered else missing)), *options]


class _PickKey(_Pick[R]):
    """Cleans to a bare key, and saves a query at each keystroke: `assess` reads the record."""

    def to_python(self, value: Any) -> R | None:
        key = forms.IntegerField(min_value=1, max_value=2**63 - 1, required=False).clean(value)
        return self.queryset.model(pk=key) if key and self.queryset is not None else None
