"""The words that laboratories' journals use, in all of our languages."""

import re
import unicodedata
from functools import lru_cache

from django.conf import settings
from django.utils import translation

from labuncert.core.records.lookalikes import fold

_WHEN = "analysis|test|measurement", "аналізу|вимірювання|випробування|анализа|измерения|испытания"


def _dated(english: str, cyrillic: str) -> str:
    names = [f"{english} of {what}|{what} {english}" for what in _WHEN[0].split("|")]
    names += [f"{word} {what}" for word in cyrillic.split("|") for what in _WHEN[1].split("|")]
    return "|".join([*names, english, cyrillic])


# Other headers for a field, by its name or its English label. The likeliest come first.
SYNONYMS = {
    "sample": (
        "sample code|sample id|sample no|sample №|sample #|sample number|шифр проби|код проби"
        "|№ проби|номер проби|проба №|шифр пробы|код пробы|№ пробы|номер пробы|шифр зразка"
        "|код зразка|№ зразка|номер зразка|шифр образца|код образца|№ образца|номер образца|зразок"
        "|образец|sample name|sample ident|назва проби|найменування проби|название пробы"
        "|наименование пробы|имя пробы|code|шифр|код|ident"
    ),
    "measured_at": "|".join(
        [
            _dated(
                "date time", "дата і час|дата та час|дата й час|дата час|дата и время|дата время"
            ),
            "date and time|timestamp|meas date time",
            _dated("date", "дата"),
        ]
    ),
    "time": _dated("time", "час|время"),
    "material": "product|продукт|найменування матеріалу|наименование материала",
    "titrant": "titrant|титрант",
    "crm": "reference material|стандартний зразок|стандартный образец|ДСЗ|ГСО",
    "code": "шифр|індекс|индекс",
    "name": "найменування|название|name or model|model",
    "lot": "batch|партія|партия|серія|серия",
    "expires_on": "expiry|expires|expiry date|valid until|термін придатності|строк придатності"
    "|срок годности|придатний до|годен до",
    "valid_until": "чинний до|дійсний до|действителен до",
    "certificate_number": "certificate",
    "serial_number": "serial no|serial|s/n|заводський №|заводской №|серійний номер|серийный номер",
    "value": "certified value|атестоване значення|аттестованное значение",
    "unit": "units|одиниця вимірювання|од вим|единица измерения|ед изм",
    "Mass of the portion": "portion mass|sample mass|sample weight|sample size|маса проби"
    "|масса пробы",
    "Volume of titrant": "titrant volume|витрата титранту|расход титранта|V титранту|V титранта",
    "Total iron": "TFe|Fe total|Fe tot|total Fe|FeT|Fe заг|Fe загальне|Fe общ|Fe общее"
    "|залізо загальне|железо общее",
}
# Headers that do for a method's only reading of their kind, if they give its unit.
GENERAL = {
    "g": "m|mass|weight|portion|маса|масса|вага|вес|наважка|навеска",
    "ml": "V|volume|об'єм|объём",
}

PORTION = (
    r"(?:portion|parallel|replicate|rep|run|trial|det\w*|наважк\w|навеск\w|паралел\w*|параллел\w*"
    r"|визначення|определение|вимір\w*|измерение|дослід|опыт|проба)"
)
# What a column's header may add to say that it holds something else than the reading.
OTHER_QUANTITY = re.compile(
    r"\b(k?cps|counts?|int\w*|sd|rsd|std|err\w*|unc\w*|lod|lld|blank|mean|avg|average|tare|gross"
    r"|start|end|initial|final|min|max|rel\w*|холост\w*|серед\w*|средн\w*|похибк\w*|погрешн\w*"
    r"|тара|брутто|поч\w*|нач\w*|кін\w*|кон|конеч\w*|відн\w*|отн\w*|имп|імп|ск[ов])\b|[σ±]|sigma",
    re.IGNORECASE,
)
# What a header of iron may add to say that it is not all of the iron.
PART_OF_IRON = re.compile(
    r"\b(mag|магн?|ferr(ous|ic)|met|мет|sol|розч|раств)|[23]\+", re.IGNORECASE
)
# A heading over the date and time of something else than the measurement.
OTHER_EVENT = re.compile(
    r"sampl(ing|ed)|receiv|receipt|відб[іо]р|отбор|надходж|поступл", re.IGNORECASE
)
UNIT_HEADER = re.compile(r"(units?|од|одиниц\w+|ед|единиц\w+)\b.*|", re.IGNORECASE)
_STATISTIC = (
    r"mean|average|avg|ave|sd|rsd|std\.? ?dev\w*|min|max|среднее|середнє|середн|средн|ск[ов]"
)
STATISTIC = re.compile(
    rf"({_STATISTIC}|median|медіана|медиана|standard deviation)( value| значення| значение)?\W*",
    re.IGNORECASE,
)
SUMMARY = re.compile(
    rf"((grand |sub)?totals?|sum|count|end|итого|всего|разом|усього|всього|{_STATISTIC})(?![\w-])",
    re.IGNORECASE,
)
# How a line between or under the rows begins.
CAPTION = re.compile(
    r"(\S+ )?(shift|зміна|смена|signature|signed|checked|approved|analyst|підпис|подпись|лаборант"
    r"|виконав|выполнил|перевірив|проверил|начальник)|#|.*___",
    re.IGNORECASE,
)
# What may stand around the date of the rows below.
AROUND_DATE = re.compile(
    r"\b(date|дата|за|від|от|day|night|денна|нічна|дневная|ночная)\b|[:,;()]"
    r"|(\b\d )?\b(shift|зміна|смена)\b( ?№? ?\w\b(?![./-]))?",
    re.IGNORECASE,
)
_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|(січ|берез|квіт|трав|черв|лип|серп|верес|жовт|груд)ня|лютого|листопада"
    r"|(январ|феврал|апрел|ма|июн|июл|сентябр|октябр|ноябр|декабр)я|марта|августа"
)
# A day and a month, with or without a year.
DAY_OF_MONTH = re.compile(
    rf"\b\d\d?(st|nd|rd|th)?\W{{0,2}}({_MONTH})\b|\b({_MONTH})\W{{1,2}}\d\d?(?!\d)"
    r"|^(0?[1-9]|[12]\d|3[01])[./](0[1-9]|1[0-2])\.?$",
    re.IGNORECASE,
)
DITTO = re.compile(r"[-–— ]*([\"«»”″〃]{1,2}|//|\|\|)[-–— ]*|ditto|те саме|то же", re.IGNORECASE)
NOTHING = re.compile(r"[-–—−]{1,3}|n/?a|н/д", re.IGNORECASE)
UNDETECTED = re.compile(r"< ?(l[ol]d|loq|m?dl|мв|по|нпо)|n\.?d\.?|bdl|н/[во]", re.IGNORECASE)

_LATIN = str.maketrans("АВСЕНІКМОРТХУасеікмортху", "ABCEHIKMOPTXYaceikmoptxy")


@lru_cache(maxsize=1000)
def spellings(english: str) -> frozenset[str]:
    """A text and its translations, in lower case."""
    texts = {english}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            texts.add(translation.gettext(english))
    return frozenset(text.casefold() for text in texts)


def as_symbol(text: str) -> str:
    """The text in its own case, with Latin letters for the Cyrillic ones that look the same."""
    return unicodedata.normalize("NFKC", text).translate(_LATIN)


@lru_cache(maxsize=5000)
def plain(text: str) -> str:
    """One spelling for a header, whatever its case, spaces, punctuation and alphabet."""
    return re.sub(r"[\s_.,:*/&'’ʼ`-]+", "", fold(as_symbol(text).lower().replace("ё", "е")))


# The header of a column of free text.
REMARK_HEADER = re.compile(r"note|comment|remark|приміт|примеч|коммент|комент", re.IGNORECASE)
