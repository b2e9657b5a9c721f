"""Text as spreadsheets save it: Unicode, or a Windows code page."""

import codecs
import math
import re
from itertools import pairwise

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other Cyrillic code pages. A file that reads clearly better in one of them is refused.
_RIVALS = "cp866", "cp1125", "koi8-u", "iso8859-5", "mac-cyrillic"
_HEAD_START = 1
# Roughly how many of a thousand letters each is, in Ukrainian and Russian together.
_SHARES = dict(
    zip(
        "оаниетрвслкімдпуязбгчьыйхцжшюфщєїэёъґ",
        (100, 85, 68, 66, 64, 58, 50, 48, 46, 40, 38, 35, 32, 31, 30, 30, 22, 20, 17, 16, 14, 16,
         12, 12, 10, 9, 9, 7, 7, 5, 4, 4, 4, 2, 1, 1, 1),
        strict=True,
    )
)  # fmt: skip
_VOWELS = "оаиеіуяыюєїэёь"
_SIGNS = "№°±µ«»–—’·²³à\xa0"
# What other code pages look like in ours, even in a single word.
_STRAY = re.compile(
    r"[\ufffdЂЃ‚ѓ†‡‹ЉЊЌЋЏђљњќћџЎўЈ¤¦¬ЅѕјŽŠŒ¢¥ª¯]|¨(?![А-Яа-я])"
    r"|(?<![\w’‘])[‘’•…€‰–—™›][а-я]{2}|[а-я]Я[а-я]|[а-я]{2}Я\b|[аеіоуя]№(?! ?\w)"
    r"|[а-я][»·º№¹Ґ][а-яє]|^[^«]*[а-я]»|[а-я][«\xad¶]|[а-я]\xa0(?![\w№])|[–—]Ґ"
)


def decode(data: bytes) -> str:
    """A file's text, in the encoding that its bytes show. Raises InputError if they show none."""
    text = _decode(data)
    if "\0" in text:
        raise InputError(_("This is not a CSV, XLSX, XLS or ODS file."))
    # A second byte-order mark and a DOS end-of-file mark are leftovers of editors.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _decode(data: bytes) -> str:
    unknown = InputError(
        _("The file's encoding is not UTF-8, UTF-16, Windows-1251 or 1252. Save it as UTF-8.")
    )
    start = data[:2000]
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if declared is None and 4 * start.count(0) > len(start):
        declared = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(declared or "utf-8")
    except UnicodeDecodeError:
        if declared:
            raise unknown from None
    # Mostly UTF-8, with a few stray bytes, is damage and not a code page.
    loose = data.decode(errors="replace")
    if 2 * loose.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", loose)):
        raise unknown
    page = _code_page(data)
    words = {w for w in re.findall(rb"[A-Za-z\x80-\xff]+", data[:200_000]) if not w.isascii()}
    text, likeness = data.decode(page, errors="replace"), _likeness(words, page)
    if _STRAY.search(text) or any(
        _likeness(words, rival) > likeness + _HEAD_START for rival in _RIVALS
    ):
        raise unknown
    return text


def _likeness(words: set[bytes], page: str) -> float:
    """The logarithm of how likely these words are, by their letters, if that is their code page."""
    total = 0.0
    for word in words:
        text = word.decode(page, errors="replace")
        for before, letter in pairwise(f" {text}"):
            if letter.isascii():
                continue
            if (share := _SHARES.get(letter.lower())) is None:
                is_accented = letter.isalpha() and any(map(str.isascii, text))
                total -= 3 if page not in _RIVALS and (letter in _SIGNS or is_accented) else 9
                continue
            total += math.log(share / 1000) - 2 * (text[0].isascii() or text[-1].isascii())
            if before.lower() in _SHARES:
                # Vowels and consonants take turns, and a capital seldom follows a small letter.
                alike = (before.lower() in _VOWELS) == (letter.lower() in _VOWELS)
                total += -0.7 if alike else 0.4
                total -= letter.isupper() * (4 if before.islower() else 0.5)
    return total


def _code_page(data: bytes) -> str:
    """Cyrillic letters come in runs. An accented one stands among Latin letters."""
    letter = rb"[\xc0-\xd6\xd8-\xff]"
    runs = len(re.findall(rb"(?<![A-Za-z])%s{2,}" % letter, data))
    alone = len(
        re.findall(
            rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xd6\xd8-\xdf\xe1-\xff](?![A-Za-z\xc0-\xff])", data
        )
    )
    among_latin = len(re.findall(rb"[A-Za-z]%s|%s[A-Za-z]" % (letter, letter), data))
    return "cp1251" if runs + alone > among_latin else "cp1252"
