"""Choosing one of a method's quantities."""

from django import forms
from django.utils.translation import gettext as _

from labuncert.core.pages.forms import show_when
from labuncert.core.templatetags.records import after_comma
from labuncert.methods.definition import Definition
from labuncert.methods.selectors import methods_in_use


def offer_quantities(form: forms.BaseForm) -> None:
    """Make `variant` a list, which shows only while `method` is one that measures several."""
    several = {
        method: method.current.definition
        for method in methods_in_use()
        if method.current and method.current.definition.determination.has_variants
    }
    # Methods may share a quantity's name, and the first is the one shown as chosen.
    chosen = str(form["method"].value())
    groups = [
        (str(method), _quantities(several[method]))
        for method in sorted(several, key=lambda method: str(method.pk) != chosen)
    ]
    form.fields["variant"].widget = forms.Select(choices=[("", "—"), *groups])
    show_when(form, "method", {"variant": " ".join(str(m.pk) for m in several) or "none"})


def _quantities(definition: Definition) -> list[tuple[str, str]]:
    names = definition.determination.variants
    return [(name, _(name) + after_comma(definition.stage_of(name).unit)) for name in names]
