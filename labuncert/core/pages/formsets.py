"""Forms with a growing list of rows."""

from typing import Any, ClassVar

from django import forms
from django.forms.formsets import BaseFormSet


class Row(forms.Form):
    """One row. It is ignored while its `key_fields` are all empty, so clearing removes it."""

    key_fields: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.empty_permitted = True

    def has_changed(self) -> bool:
        return any(str(self[name].value() or "").strip() for name in self.key_fields)


class Rows(BaseFormSet[Any]):
    """A formset of `Row`s, to which the user can add more."""

    template_name = "forms/rows.html"

    def initial_form_count(self) -> int:
        """No row is special for having been there at first."""
        return 0 if self.is_bound else super().initial_form_count()

    @property
    def filled(self) -> list[Any]:
        """The rows in which something was typed."""
        return [row for row in self.forms if row.has_changed()]


def rows(row: type[Row], prefix: str, data: Any, initial: list[dict[str, Any]], most: int) -> Rows:
    """A formset of at most `most` rows, with one blank row if `initial` is empty."""
    factory = forms.formset_factory(
        row, Rows, extra=0 if initial else 1, max_num=most, absolute_max=most, validate_max=True
    )
    return factory(data=data, initial=initial, prefix=prefix)  # type: ignore[return-value]
