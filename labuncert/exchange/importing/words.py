"""The words that laboratories' journals use, in all of our languages."""

from functools import lru_cache

from django.conf import settings
from django.utils import translation


@lru_cache(maxsize=1000)
def spellings(english: str) -> frozenset[str]:
    """A text and its translations, in lower case."""
    texts = {english}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            texts.add(translation.gettext(english))
    return frozenset(text.casefold() for text in texts)
