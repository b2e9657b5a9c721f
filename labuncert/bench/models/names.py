"""Records that people refer to by typing a name."""

from typing import Self, cast

from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.rehearsal import whole_table


def name_key(name: str) -> str:
    """One spelling for names that differ only in case and spacing."""
    return " ".join(name.split()).casefold()


class Named(Record):
    """A record that is found by its name, and can be merged into another of its kind."""

    name: "models.CharField[str, str]"
    merged_into = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("merged into"),
    )

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    @property
    def successor(self) -> Self:
        """What it has been merged into, or else itself."""
        return cast("Self", self.merged_into).successor if self.merged_into else self

    @classmethod
    def named(cls, name: str) -> Self | None:
        """The record of that name in any case and spacing, or the one that it was merged into."""
        key = name_key(name)
        named = (item for item in whole_table(cls) if name_key(item.name) == key)
        return next((item.successor for item in named), None)
