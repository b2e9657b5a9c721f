"""Choosing one of a method's quantities."""

from django import forms
from django.utils.translation import gettext as _

from labuncert.core.pages.forms import show_when
from labuncert.methods.selectors import methods_in_use


def offer_quantities(form: forms.BaseForm) -> None:
    """Make `variant` a list, which shows only while `method` is one that measures several."""
    stages = {m.pk: m.current.definition.determination for m in methods_in_use() if m.current}
    names = dict.fromkeys(name for stage in stages.values() for name in stage.variants if name)
    form.fields["variant"].widget = forms.Select(choices=[("", "—"), *((n, _(n)) for n in names)])
    several = " ".join(str(key) for key, stage in stages.items() if stage.has_variants)
    show_when(form, "method", {"variant": several or "none"})
