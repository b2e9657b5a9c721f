"""What a balance types when it stands in for a keyboard."""

import re

from . import units
from .decimals import parse_decimal, plain
from .errors import InputError
from .errors import gettext_noop as _

_LINE = re.compile(
    r"(?P<state>[A-Z#?, ]{0,10}?)(?P<sign>[-+]?) *(?P<digits>\d+(?:[.,]\d+)?) *"
    r"(?P<unit>(?![eE])[^\W\d]{1,3}[23³]?)?(?P<doubt> *\?)?"
)
# Net, gross with no tare, and stable: as Sartorius, Mettler Toledo and A&D spell them.
_STABLE = {"", "N", "NET", "G", "G#", "S", "SS", "ST"}
# The same keys, when the computer's layout is Ukrainian or Russian.
_LATIN = str.maketrans("ТУЕПІЫГВюбпьл№", "NETGSSUD.,gmk#")


def read_out(text: str, unit: str) -> str:
    """The figure in `unit`. Text that is no balance's line comes back as it is.

    >>> read_out("N + 0.5011 g", "g"), read_out("ST,+00501.10 mg", "g")
    ('0.5011', '0.50110')
    """
    line = " ".join(text.split())
    readout = _LINE.fullmatch(line.translate(_LATIN) if re.search(r"\dю\d", line) else line)
    if readout is None or not (readout["unit"] or readout["state"].strip() or readout["sign"]):
        return text
    state = re.sub("[ ,]", "", readout["state"])
    # A balance leaves its unit out until the reading has settled.
    unsettled = not readout["unit"] and (state or f"{readout['sign']} " in line)
    if state not in _STABLE or readout["doubt"] or unsettled:
        raise InputError(_("“%(text)s” is not a stable net reading. Send it again."), text=line)
    value = parse_decimal(readout["sign"] + readout["digits"])
    if readout["unit"] in (None, unit):
        return plain(value)
    converted = units.convert(value, readout["unit"], unit)
    # A power of ten moves the point, and must neither add nor drop a trailing zero.
    shifted = value.scaleb(converted.adjusted() - value.adjusted())
    return plain(shifted if shifted == converted else converted)
