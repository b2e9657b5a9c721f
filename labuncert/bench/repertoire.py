"""The methods that a laboratory works with, apart from the many that it merely has."""

from collections.abc import Callable
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use

from .models import Order, Result, Titre


class Repertoire(NamedTuple):
    """The methods in use, split by whether anything was ever measured or ordered by them."""

    used: list[Method]
    unused: list[Method]

    def where(self, wanted: Callable[[MethodVersion], object]) -> "Repertoire":
        """Only the methods whose version in force is wanted."""
        return Repertoire(*([m for m in part if m.current and wanted(m.current)] for part in self))

    @property
    def with_readings(self) -> "Repertoire":
        """Without the methods that are only calculated from other results."""
        return self.where(lambda version: not version.definition.determination.is_derived)


def repertoire() -> Repertoire:
    """Read it in one query. A laboratory that has used no method is taken to use the first."""
    of_method = {"method": OuterRef("pk")}
    methods = list(
        methods_in_use()
        .defer("current__trial")
        .annotate(
            has_results=Exists(Result.objects.filter(**of_method)),
            has_titres=Exists(Titre.objects.filter(**of_method)),
            has_orders=Exists(Order.objects.filter(**of_method)),
        )
    )
    used: list[Method] = [m for m in methods if m.has_results or m.has_titres or m.has_orders]
    used = used or [*methods[:1]]
    return Repertoire(used, [method for method in methods if method not in used])
