"""JSON as editors save it, with numbers read as decimals."""

import json
from typing import Any

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _


class NumberText(str):
    """A JSON number as it was written, so that no digit is lost to a float."""

    __slots__ = ()


class Repeated:
    """Stands for a key given twice, so that the schema can refuse it by name."""


def load_json(data: bytes, *, max_bytes: int) -> Any:
    """Parse JSON in any Unicode encoding, with numbers as `NumberText`. Raises InputError."""
    if len(data) > max_bytes:
        raise InputError(_("The file is too large: the limit is %(limit)s bytes."), limit=max_bytes)
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(
            _("The file is not Unicode text (see byte %(byte)s). Save it as UTF-8."),
            byte=error.start + 1,
        ) from None
    try:
        return json.loads(
            # A second byte-order mark and a DOS end-of-file mark are leftovers of editors.
            text.lstrip("\ufeff").rstrip("\x1a"),
            parse_float=NumberText,
            parse_int=NumberText,
            parse_constant=NumberText,
            object_pairs_hook=_mark_repeats,
        )
    except json.JSONDecodeError as error:
        raise InputError(
            _("The file is not valid JSON at line %(line)s, column %(column)s: %(cause)s."),
            line=error.lineno,
            column=error.colno,
            cause=error.msg,
        ) from None
    except RecursionError:
        raise InputError(_("The JSON is nested too deeply.")) from None


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        members[key] = Repeated() if key in members else value
    return members
