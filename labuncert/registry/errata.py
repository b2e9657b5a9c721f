"""Figures found later to be the true ones for a period. The record's own figures stay as issued."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, Self

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import number
from labuncert.files.schema import Number, Positive, Schema
from labuncert.metrology.certificates import StatedUncertainty

from .statements import CertifiedValue


class Erratum(Schema):
    """The true figures of a certificate, CRM or titrant from day `first` to day `last`.

    `basis` is the number of the record of nonconforming work.
    """

    basis: str = ""
    first: date | None = None
    last: date | None = None
    # A certificate's or a CRM's, stated as the original was.
    uncertainty: Positive | None = None
    # A certificate's errors of indication, in its own units.
    errors: tuple[tuple[Number, Number], ...] = ()
    component: str = ""
    value: Number | None = None
    # By how many percent the titrant was stronger than its titre; with `titre`, for that one only.
    strength: Number | None = None
    titre: int | None = None

    @classmethod
    def on(cls, stored: list[dict[str, Any]], day: date) -> list[Self]:
        """Those of the stored errata that cover a day, in the order of their entry."""
        return [item for item in map(cls.read, stored) if item.covers(day)]

    def covers(self, day: date) -> bool:
        """Whether the day is in its period, which includes both ends."""
        return (self.first or day) <= day <= (self.last or day)

    @property
    def has_figures(self) -> bool:
        return bool(self.errors) or any(
            x is not None for x in (self.uncertainty, self.value, self.strength)
        )

    def statement(self, old: StatedUncertainty) -> StatedUncertainty:
        """A certificate's figures with this erratum applied."""
        if self.errors:
            old = replace(
                old,
                errors=self.errors,
                apply_corrections=True,
                reading_unit=old.reading_unit or old.unit,
            )
        if self.uncertainty:
            old = replace(old, a=self.uncertainty, b=Decimal(0), table=())
        return old

    def certified(self, old: CertifiedValue) -> CertifiedValue:
        """A CRM's certified value with this erratum applied, if it is for that component."""
        if old.component.casefold() != self.component.casefold():
            return old
        return old.model_copy(
            update=self.model_dump(include={"value", "uncertainty"}, exclude_none=True)
        )

    def factor(self, titres: Collection[int]) -> Decimal | None:
        """What a titre is multiplied by, given its key and those of the titres that it replaces.

        None if this erratum says nothing about it.
        """
        applies = self.titre is None or self.titre in titres
        return 1 + self.strength / 100 if self.strength is not None and applies else None

    def dump(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    @property
    def period(self) -> str:
        """Its first and last days, as text."""
        ends = (localize(day) if day else "" for day in (self.first, self.last))
        return " … ".join(map(str, ends)).strip() if self.first or self.last else _("any time")

    @property
    def figures(self) -> str:
        """What it corrects, as text."""
        errors = "; ".join(f"{number(reading)}: {number(error)}" for reading, error in self.errors)
        parts = (
            (self.component and _(self.component), ""),
            (_("value"), "" if self.value is None else number(self.value)),
            (_("uncertainty"), self.uncertainty and number(self.uncertainty)),
            (_("errors of indication"), errors),
            (_("titrant stronger by"), self.strength and f"{number(self.strength)} %"),
        )
        return ", ".join(
            filter(None, [parts[0][0], *(f"{name} {text}" for name, text in parts if text)])
        )
