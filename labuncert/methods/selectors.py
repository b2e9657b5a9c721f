from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused

from .definition import Input
from .models import Method, MethodVersion


def methods_in_use() -> QuerySet[Method]:
    return Method.objects.filter(in_use=True, current__isnull=False).select_related("current")


def version_in_force(method: Method) -> MethodVersion:
    stored = methods_in_use().filter(pk=method.pk).first()
    if stored is None or stored.current is None:
        raise Refused(_("“%(method)s” is not in use. Ask the metrologist."), method=method)
    return stored.current


def _inputs_in_use() -> list[Input]:
    return [
        item
        for method in methods_in_use()
        if method.current
        for stage in method.current.definition.stages.values()
        for item in stage.inputs
    ]


def instrument_kinds() -> set[str]:
    return {item.instrument for item in _inputs_in_use() if item.instrument}


def components() -> set[str]:
    measured = (m.current.definition.determination for m in methods_in_use() if m.current)
    return {item.component for item in _inputs_in_use()} - {""} | {
        stage.component for stage in measured if stage.component
    }
