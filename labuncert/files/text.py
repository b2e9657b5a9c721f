"""Text as spreadsheets save it: Unicode, or a Windows code page."""

import codecs
import re

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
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
    text = data.decode(_code_page(data), errors="replace")
    # Other code pages show as stray signs, or as capitals in the middle of words.
    odd = re.findall(
        r"[\ufffdЂЃ‚ѓ†‡‹ЉЊЌЋЏђљњќћџЎўЈ¤¦¬ЅѕјŽŠŒ¢¥¨ª¯]|(?<![а-яА-Я])[а-я][А-Я]{2}", text
    )
    if odd:
        raise unknown
    return text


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
