"""The texts of a document's body, in either of its languages."""

from collections.abc import Iterator

from django.utils.translation import get_language

from .models import Document


class Wording:
    """Finds what the second body says in the place where the first has a certain text."""

    def __init__(self, document: Document) -> None:
        self.first, self.second = document.language, document.second_language
        bodies = document.body_in(self.first), document.body_in(self.second)
        self._texts = dict(_differences(*bodies)) if self.second else {}

    def of(self, text: str) -> str:
        """A text of the first body, in the active language."""
        return self._texts.get(text, text) if get_language() == self.second else text


def _differences(first: object, second: object) -> Iterator[tuple[str, str]]:
    if isinstance(first, dict) and isinstance(second, dict):
        for key in first:
            yield from _differences(first[key], second.get(key))
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        for pair in zip(first, second, strict=True):
            yield from _differences(*pair)
    elif isinstance(first, str) and isinstance(second, str) and first != second:
        yield first, second
