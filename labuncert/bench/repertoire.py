"""The methods that a laboratory works with, apart from the many that it merely has."""

from collections.abc import Callable
from typing import NamedTuple

from django.db.models import OuterRef, Q, Subquery

from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use

from .kept import kept_whole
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
    """A laboratory that has used no method is taken to use the first."""
    methods = kept_whole("methods in use", lambda: list(methods_in_use()))
    results, titres, orders = (Q(pk=_next_method_in(model)) for model in (Result, Titre, Order))
    keys = set(Method.objects.filter(results | titres | orders).values_list("pk", flat=True))
    used = [method for method in methods if method.pk in keys]
    used = used or [*methods[:1]]
    return Repertoire(used, [method for method in methods if method not in used])


def _next_method_in(model: type[Result | Titre | Order]) -> Subquery:
    """The table's first method from the outer one on, which is one step in its index.

    For a plain EXISTS, PostgreSQL reads the whole table.
    """
    onwards = model._default_manager.filter(method__gte=OuterRef("pk")).order_by("method_id")
    return Subquery(onwards.values("method")[:1])
