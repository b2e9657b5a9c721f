"""Parts of the editor that have lists of rows of their own, and lists of such parts."""

import re
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Generic, TypeVar

from django import forms

from labuncert.core.pages.forms import show_when
from labuncert.core.pages.formsets import Rows, rows

from ..stages import MAX_ROWS
from .rows import Part, non_empty


class Block(forms.Form):
    """Fields and lists of rows. Those that do not apply are hidden, unchecked and left out."""

    LISTS: ClassVar[dict[str, Any]] = {}
    # For a field or list: the field that decides whether it applies, and that one's values.
    ONLY: ClassVar[dict[str, tuple[str, str]]] = {}

    def __init__(self, prefix: str, data: Any, part: Part) -> None:
        super().__init__(data=data, initial=part, prefix=prefix)
        components = [c | level for c in part.get("components", ()) for level in c["levels"]]
        listed = part | {"components": components}
        self.lists: dict[str, Rows] = {
            name: rows(
                row,
                f"{prefix}-{name}",
                data,
                [row.initial_of(item) for item in listed.get(name, ())],
                MAX_ROWS,
            )
            for name, row in self.LISTS.items()
        }
        # Blank rows of the lists that few methods use would be most of the page's weight.
        for name in self.lists.keys() - {"inputs", "limits", "levels"}:
            self.lists[name].extra = 0
        for name, (control, values) in self.ONLY.items():
            if name in self.fields:
                show_when(self, control, {name: values})

    @property
    def title(self) -> str:
        """What a message calls it."""
        return str(self["name"].value() or "")

    def choice(self, control: str) -> str:
        """A deciding field's value, as the page's script reads it."""
        return str(self[control].value()).lower()

    def applies(self, name: str) -> bool:
        """Whether a field or list is part of the method, given the choices made."""
        if name not in self.ONLY:
            return True
        control, values = self.ONLY[name]
        return self.choice(control) in values.split()

    @property
    def used_lists(self) -> dict[str, Rows]:
        return {name: each for name, each in self.lists.items() if self.applies(name)}

    def clean(self) -> None:
        for name in self.fields:
            if not self.applies(name):
                self.errors.pop(name, None)
                self.cleaned_data.pop(name, None)

    def is_valid(self) -> bool:
        return all([super().is_valid(), *(each.is_valid() for each in self.used_lists.values())])

    def unfinished(self) -> Iterator[str]:
        """The fields that keep it from being part of a method, each with its fault."""
        lists = self.used_lists.values()
        for form in (self, *(row for each in lists for row in each.filled)):
            yield from faults_in(form, self.title)
        yield from (f"{self.title}: {text}" for each in lists for text in each.non_form_errors())

    def part(self) -> Part:
        """The valid form as its part of a method file."""
        part = non_empty(self.cleaned_data, *self.fields)
        part |= {name: [r.part() for r in each.filled] for name, each in self.used_lists.items()}
        if "components" in part:
            components: dict[str, Part] = {}
            for row in self.lists["components"].filled:
                first = non_empty(row.cleaned_data, "symbol", "name") | row.spread()
                components.setdefault(first["symbol"], first | {"levels": []})
                components[first["symbol"]]["levels"].append(row.part())
            part["components"] = [*components.values()]
        return part


def faults_in(form: forms.BaseForm, title: str) -> Iterator[str]:
    """A line for each field of the form that is at fault."""
    return (f"{title}, {field.label}: {field.errors[0]}" for field in form if field.errors)


B = TypeVar("B", bound=Block)


class Blocks(Generic[B]):
    """Blocks that the page's script adds from one template, and removes. Numbers may have gaps."""

    def __init__(
        self,
        make: Callable[[str, Any, Part], B],
        prefix: str,
        data: Any,
        initial: list[Part],
        most: int,
    ) -> None:
        self.make, self.prefix, self.most = make, prefix, most
        parts = dict(enumerate(initial))
        if data is not None:
            found = (re.fullmatch(rf"{prefix}-([0-9]{{1,6}})-name", key) for key in data)
            parts = {n: {} for n in sorted(int(match[1]) for match in found if match)}
        self.too_many = len(parts) > most
        self.next_number = max(parts, default=-1) + 1
        self.forms = [make(f"{prefix}-{n}", data, parts[n]) for n in [*parts][: most + 1]]

    def __iter__(self) -> Iterator[B]:
        return iter(self.forms)

    @property
    def empty(self) -> B:
        """The template of a new block."""
        return self.make(f"{self.prefix}-__block__", None, {})
