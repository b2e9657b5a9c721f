"""D-SI quantities and units."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from labuncert.metrology import units
from labuncert.metrology.decimals import parse_decimal
from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}

_PREFIXES = {
    "pico": "p", "nano": "n", "micro": "µ", "milli": "m", "centi": "c", "deci": "d", "deca": "da",
    "hecto": "h", "kilo": "k", "mega": "M", "giga": "G",
}  # fmt: skip
_UNITS = {
    "metre": "m", "kilogram": "kg", "gram": "g", "second": "s", "ampere": "A", "kelvin": "K",
    "mole": "mol", "one": "", "percent": "%", "ppm": "ppm", "litre": "l", "tonne": "t",
    "degreecelsius": "°C", "pascal": "Pa", "bar": "bar", "volt": "V", "ohm": "Ω", "siemens": "S",
    "hertz": "Hz", "newton": "N", "joule": "J", "watt": "W", "tesla": "T", "minute": "min",
    "hour": "h", "radian": "rad", "degree": "°",
}  # fmt: skip
_FACTOR = re.compile(
    rf"(\\per(?=\\))?(?:\\({'|'.join(_PREFIXES)}))?\\([a-z]+)(?:\\tothe\{{(-?[1-9])\}})?"
)
_POWERS = {"1": "", "2": "²", "3": "³"}


@dataclass(frozen=True)
class Values:
    """One number or a list, with any uncertainty. A standard one has k = 1."""

    numbers: list[Decimal]
    unit: str
    U: list[Decimal]
    k: list[Decimal]
    distribution: str = ""


def unit_of(text: str) -> str:
    """D-SI's spelling, such as \\centi\\metre\\tothe{3}, as ours."""
    spelt = text.strip().lower()
    factors = list(_FACTOR.finditer(spelt))
    if (
        not factors
        or "".join(m[0] for m in factors) != spelt
        or any(m[3] not in _UNITS for m in factors)
    ):
        raise InputError(_("“%(unit)s” is not a D-SI unit that labuncert knows."), unit=text[:60])
    above: list[str] = []
    below: list[str] = []
    per = False
    for factor in factors:
        per, power = per or bool(factor[1]), factor[4] or "1"
        size = power.lstrip("-")
        name = _PREFIXES.get(factor[2], "") + _UNITS[factor[3]] + _POWERS.get(size, f"^{size}")
        (below if per != power.startswith("-") else above).append(name)
    unit = "/".join(["·".join(above) or "1" * bool(below), *below])
    units.parse_unit(unit)
    return unit


def values_of(quantity: Element, preferred_unit: str) -> Values:
    """A quantity's values: in `preferred_unit`, or else in the first unit that converts to it."""
    forms = [e for parent in (quantity, *quantity.findall("si:hybrid", NAMESPACES)) for e in parent]
    alternatives, faults = [], []
    for form in forms:
        if form.tag.endswith(("}real", "}realListXMLList", "}realList", "}constant")):
            try:
                alternatives.append(_read(form))
                units.convert(Decimal(1), alternatives[-1].unit, preferred_unit)
            except InputError as error:
                faults.append(error)
                alternatives = [
                    item for item in alternatives if _converts(item.unit, preferred_unit)
                ]
    if not alternatives:
        raise faults[0] if faults else InputError(_("It holds no real number, nor a list of them."))
    chosen = next((item for item in alternatives if item.unit == preferred_unit), alternatives[0])
    # The uncertainty is often stated in only one of the units.
    source = next((item for item in alternatives if item.U), chosen)
    if chosen.U or not source.U:
        return chosen
    if len(source.U) != len(chosen.numbers):
        return source
    U = [units.convert_difference(u, source.unit, chosen.unit).normalize() for u in source.U]
    return replace(source, numbers=chosen.numbers, unit=chosen.unit, U=U)


def _converts(unit: str, target: str) -> bool:
    return units.size_of(unit)[0] == units.size_of(target)[0]


def _read(form: Element) -> Values:
    def words(*names: str) -> list[str]:
        elements = (
            e
            for name in names
            for end in ("", "XMLList")
            for e in form.iterfind(f".//si:{name}{end}", NAMESPACES)
        )
        return [word for element in elements for word in (element.text or "").split()]

    spelt = set(words("unit", "listUnit"))
    if len(spelt) != 1:
        raise InputError(_("It has no unit, or several."))
    numbers, U, k = (
        [parse_decimal(word) for word in words(*names)]
        for names in (("value",), ("uncertainty", "valueExpandedMU"), ("coverageFactor",))
    )
    # A coverage interval states its standard uncertainty too, and a constant states only that.
    if not U or form.tag.endswith("}constant"):
        U = U or [parse_decimal(word) for word in words("valueStandardMU", "standardUnc")]
        k = [Decimal(1)] * bool(U)
    # One figure stands for every point.
    U, k = (figures * len(numbers) if len(figures) == 1 else figures for figures in (U, k))
    if not numbers or len(U) != len(k) or len(U) not in (0, len(numbers)):
        raise InputError(_("Its values, uncertainties and coverage factors differ in number."))
    return Values(numbers, unit_of(spelt.pop()), U, k, " ".join(sorted(set(words("distribution")))))
