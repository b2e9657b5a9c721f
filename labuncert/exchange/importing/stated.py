"""Certificates' figures, read back from the way that our own exports write them."""

import json
import re
from decimal import Decimal

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import translation
from django.utils.translation import gettext as _

from labuncert.core.fields import decimal_text
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import Distribution
from labuncert.registry import statements

_NUMBER = r"[-−]?\d+(?:[.,]\d+)?"
_CONSTANT = (
    rf"(?:U|(?P<bound>Δ)) = (?P<U>{_NUMBER}) ?(?P<unit>[^,;]*), "
    rf"(?(bound)P = 0[.,]95|k = (?P<k>{_NUMBER}))(?:, ν = (?P<dof>{_NUMBER}))?"
)


def certified_values(text: str) -> list[dict[str, str | None]]:
    """The keys of each `CertifiedValue` in "Total iron 62 %; U = 0.1 %, k = 2 | …"."""
    values = []
    for part in text.split(" | "):
        # The unit is stated twice, which tells a number in the component's name from the value.
        tail = re.search(f"; {_CONSTANT}$", part)
        unit = tail["unit"] if tail else ""
        head = tail and re.fullmatch(
            rf"(.+) ({_NUMBER}) ?{re.escape(unit)} ?", part[: tail.start()]
        )
        if not tail or not head:
            message = _("Write “%(text)s” as: Total iron 62.0 %%; U = 0.1 %%, k = 2")
            raise ValidationError(message % {"text": part[:100]})
        figures = {"uncertainty": tail["U"], "k": tail["k"], "dof": tail["dof"]}
        values.append({"component": head[1], "value": head[2], "unit": unit} | figures)
    return values


def statement(summary: str, stored: str) -> StatedUncertainty | None:
    """A certificate's figures from their JSON, or from "U = 0.17 mg, k = 2", or else None."""
    if not stored:
        if (match := re.fullmatch(_CONSTANT, summary)) is None or match["bound"]:
            return None
        U, k, dof = (match[n] and Decimal(decimal_text(match[n])) for n in ("U", "k", "dof"))
        return StatedUncertainty(
            match["unit"], a=U or Decimal(0), k=k or Decimal(0), dof=dof or None
        )
    unreadable = ValidationError(_("These are not a certificate's figures as an export has them."))
    try:
        read = statements.load(json.loads(stored))
    except (ValueError, RecursionError):
        raise unreadable from None
    is_spread = read.distribution != Distribution.NORMAL
    if read.sub_ranges or read.response or is_spread != (read.kind == "tolerance"):
        raise unreadable
    points = (x for point in (*read.table, *read.errors) for x in point)
    for figure in (read.a, read.b, read.k, read.dof or 0, *points):
        decimal_text(str(figure))
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            if summary in ("", " ".join(statements.describe(read).split())):
                return read
    raise ValidationError(_("They differ from the uncertainty in words. Clear one of the two."))
