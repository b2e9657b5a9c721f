"""Fields for figures, units and times."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from labuncert.metrology import units
from labuncert.metrology.decimals import MAX_LENGTH, parse_decimal, plain
from labuncert.metrology.errors import InputError
from labuncert.metrology.readouts import read_out

from .errors import MAX_REASON, error_message
from .templatetags.figures import localised

if TYPE_CHECKING:
    _TextField = models.CharField[str, str]
else:
    _TextField = models.CharField

FIRST_YEAR, LAST_YEAR = 1900, 2200


def decimal_text(typed: str) -> str:
    """A typed number as it is stored: with a point, and with its trailing zeros."""
    try:
        text = plain(parse_decimal(typed))
    except InputError as error:
        raise ValidationError(error_message(error)) from None
    if len(text) > MAX_LENGTH:
        raise ValidationError(_("This number is too large or too small to work with."))
    return text


def reading_text(typed: str) -> str:
    """A typed reading as it is stored: a number, or "<" and a number."""
    bound, number = _bound_and_number(typed)
    return bound + decimal_text(number)


def _bound_and_number(typed: str) -> tuple[str, str]:
    text = typed.strip()
    return ("<", text[1:]) if text.startswith("<") else ("", typed)


def validate_unit(text: str) -> None:
    """Refuse text that is no known unit."""
    try:
        units.parse_unit(text)
    except InputError as error:
        raise ValidationError(error_message(error)) from None


def validate_positive(text: str) -> None:
    """Refuse a number that is zero or negative."""
    if parse_decimal(text) <= 0:
        raise ValidationError(_("The number must be above zero."))


def validate_year(day: date) -> None:
    """Refuse a year so early or late that it must be mistyped."""
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValidationError(_("Check the year: it needs all four digits."))


class NumberField(forms.CharField):
    """Takes a decimal point or comma in any language, and cleans to decimal text."""

    def __init__(self, *, unit: str = "", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.unit = unit
        self.widget.attrs |= {"inputmode": "decimal", "autocomplete": "off", "class": "number"}

    def to_python(self, value: Any) -> str:
        text = super().to_python(value)
        return decimal_text(text) if text else ""

    def prepare_value(self, value: Any) -> Any:
        return None if value is None else localised(str(value))


class ReadingField(NumberField):
    """A number field that also takes what a balance types, such as "N + 0.5011 g".

    It passes a bound such as "<0.01" on. Whether the method takes one is for the service to say.
    """

    def to_python(self, value: Any) -> str:
        bound, number = _bound_and_number(str(value or ""))
        try:
            return bound + super().to_python(read_out(number, self.unit))
        except InputError as error:
            raise ValidationError(error_message(error)) from None


class NumbersField(forms.CharField):
    """Several numbers, typed or pasted as a row or a column. Cleans to a list of decimal text."""

    def __init__(self, *, most: int = 1000, **kwargs: Any) -> None:
        kwargs.setdefault("widget", forms.Textarea({"rows": 1, "class": "long numbers"}))
        super().__init__(**kwargs)
        self.most = most

    def clean(self, value: Any) -> list[str]:
        cells = split_numbers(super().clean(value))
        if len(cells) > self.most:
            raise ValidationError(_("There may be %(limit)s numbers."), params={"limit": self.most})
        return [decimal_text(cell) for cell in cells]


class DecimalText(_TextField):
    """A number kept as typed. DecimalField loses digits on SQLite, and trailing zeros anywhere."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs.setdefault("max_length", MAX_LENGTH)
        super().__init__(*args, **kwargs)

    def clean(self, value: Any, model_instance: models.Model | None) -> Any:
        return super().clean(decimal_text(str(value)), model_instance)

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(form_class=NumberField, **kwargs)


class _SpanWidget(forms.MultiWidget):
    template_name = "forms/span.html"
    ENDS = (("from", "above"), ("to", "below"))

    def __init__(self) -> None:
        number = {"inputmode": "decimal", "autocomplete": "off", "class": "number"}
        super().__init__(
            {
                "lower": forms.Select(
                    {"aria-label": _("Lower end")}, [("from", "≥"), ("above", ">")]
                ),
                "low": forms.TextInput({**number, "aria-label": _("From")}),
                "upper": forms.Select(
                    {"aria-label": _("Upper end")}, [("to", "≤"), ("below", "<")]
                ),
                "high": forms.TextInput({**number, "aria-label": _("To")}),
            }
        )

    def decompress(self, value: dict[str, str] | None) -> list[str | None]:
        span = value or {}
        keys = (strict if strict in span else loose for loose, strict in self.ENDS)
        return [item for key in keys for item in (key, localised(str(span.get(key) or "")))]


class SpanField(forms.Field):
    """An interval, cleaned to the keys of a method file: from or above, and to or below."""

    widget = _SpanWidget

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)

    def clean(self, value: Any) -> dict[str, str]:
        return {
            strict if key == strict else loose: decimal_text(typed)
            for (loose, strict), key, typed in zip(
                _SpanWidget.ENDS, value[::2], value[1::2], strict=True
            )
            if typed and typed.strip()
        }


class DayField(forms.DateField):
    """A date, with the browser's own picker."""

    widget = forms.DateInput({"type": "date", "max": f"{LAST_YEAR}-12-31"}, format="%Y-%m-%d")
    default_validators = [validate_year]


class MomentField(forms.DateTimeField):
    """A local time. "10:15" is today; an offset settles the hour that a clock change repeats."""

    default_error_messages = {"invalid": _("Type a time as 2025-03-18 10:15, or 10:15 for today.")}
    default_validators = [validate_year]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.widget.attrs |= {"autocomplete": "off", "class": "moment"}
        self.widget.attrs.setdefault("placeholder", _("YYYY-MM-DD HH:MM"))

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, datetime):
            return value
        local = timezone.localtime(value)
        repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        shown = local if repeated else local.replace(tzinfo=None)
        clock = shown.isoformat(" ", "seconds" if local.second else "minutes").partition(" ")[2]
        return f"{date_format(local, 'SHORT_DATE_FORMAT')} {clock}"

    def to_python(self, value: Any) -> datetime | None:
        text = str(value or "").strip()
        if not text:
            return None
        moment = self._parse(text)
        validate_year(moment)
        if moment.tzinfo is None:
            zone = timezone.get_current_timezone()
            first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
            if first.astimezone(UTC) > second.astimezone(UTC):
                raise ValidationError(_("The clocks went forward and skipped this time."))
            if first.astimezone(UTC) < second.astimezone(UTC):
                raise ValidationError(
                    _("The clocks went back, so this time came twice. Type %(a)s or %(b)s."),
                    params={"a": self.prepare_value(first), "b": self.prepare_value(second)},
                )
            moment = first
        return moment.astimezone(UTC)

    def _parse(self, text: str) -> datetime:
        try:
            if clock := re.fullmatch(r"(\d{1,2}):(\d\d)", text):
                return datetime.combine(timezone.localdate(), time(int(clock[1]), int(clock[2])))
            if dotted := re.fullmatch(r"(\d\d)\.(\d\d)\.(\d{4})(.*)", text):
                text = f"{dotted[3]}-{dotted[2]}-{dotted[1]}{dotted[4]}"
            # A date alone would silently mean midnight.
            if ":" in text:
                return datetime.fromisoformat(re.sub(r" (\d):", r" 0\1:", text))
        except ValueError:
            pass
        raise ValidationError(self.error_messages["invalid"])


class ReasonField(forms.CharField):
    """The reason for a change, which goes into the audit trail."""

    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault("label", _("Reason"))
        kwargs.setdefault("help_text", _("Kept in the history, with the old values."))
        super().__init__(max_length=MAX_REASON, **kwargs)


class LinesField(forms.CharField):
    """Lines as pasted from a spreadsheet, each read by `read`. A fault names its line."""

    def __init__(self, read: Callable[[str], Any], *, most: int, **kwargs: Any) -> None:
        kwargs.setdefault("widget", forms.Textarea({"rows": 5}))
        super().__init__(strip=False, **kwargs)
        self.read, self.most = read, most

    def clean(self, value: Any) -> list[Any]:
        lines = [line.strip() for line in super().clean(value).splitlines()]
        if sum(map(bool, lines)) > self.most or any(len(line) > 1000 for line in lines):
            raise ValidationError(
                _("There may be %(limit)s lines, of up to 1000 characters."),
                params={"limit": self.most},
            )
        values = []
        for number, line in enumerate(lines, 1):
            try:
                values += [self.read(line)] if line else []
            except ValidationError as error:
                raise ValidationError(
                    _("Line %(line)s: %(fault)s"),
                    params={"line": number, "fault": error.messages[0]},
                ) from None
        return values


class SuggestInput(forms.TextInput):
    """Free text, with a list of suggestions."""

    template_name = "forms/suggest.html"

    def __init__(self, suggest: Callable[[], Iterable[str]], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.suggest = suggest

    def get_context(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return super().get_context(*args, **kwargs) | {"suggestions": self.suggest()}


def split_numbers(line: str) -> list[str]:
    """Cells of a pasted line. A comma parts them only before a space: else it is a decimal mark."""
    return [cell for cell in re.split(r",\s+|[;\s]+", line.strip()) if cell]
