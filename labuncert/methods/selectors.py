from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.records.rehearsal import remembered

from .definition import FORMAT_2, Definition
from .models import Method, MethodVersion
from .stages import DETERMINATION, SHARED, Input, Origin


def methods_in_use() -> QuerySet[Method]:
    """The methods that have a published version and are in use."""
    return Method.objects.filter(in_use=True, current__isnull=False).select_related("current")


@remembered
def version_in_force(method: Method) -> MethodVersion:
    """The method's current version, read afresh. A method that is not in use is refused."""
    stored = methods_in_use().filter(pk=method.pk).first()
    if stored is None or stored.current is None:
        raise Refused(_("“%(method)s” is not in use. Ask the metrologist."), method=method)
    return stored.current


@remembered
def methods_built_on(code: str) -> list[Method]:
    """The methods in use that take a result of the method with that code."""
    return [
        method
        for method in methods_in_use().filter(current__content__format=FORMAT_2)
        # Every save asks, so the others' definitions are not even parsed.
        for inputs in [method.current.content[DETERMINATION]["inputs"] if method.current else []]
        if any((item["source"], item.get("method")) == (Origin.RESULT, code) for item in inputs)
    ]


def methods_using(code: str) -> list[Method]:
    """The methods in use that take a result, titre, blank or curve of the method with that code."""
    candidates = methods_in_use().filter(current__content__format=FORMAT_2)
    return [m for m in candidates if m.current and code in m.current.definition.methods_used]


def published_definitions() -> dict[str, Definition]:
    """The definition in force of each method that has one, in use or not, by its code."""
    methods = Method.objects.filter(current__isnull=False).select_related("current")
    return {method.code: method.current.definition for method in methods if method.current}


@remembered
def version_for_titres(method: Method) -> MethodVersion:
    """The version by which its titres are determined, while it or a borrower of them is in use."""
    stored = Method.objects.select_related("current").get(pk=method.pk)
    borrowed = (
        (i.method for i in _inputs_in_use() if i.source in SHARED) if not stored.in_use else ()
    )
    if stored.current and stored.code in borrowed:
        return stored.current
    return version_in_force(method)


def version_at(latest: MethodVersion, moment: datetime | None) -> MethodVersion:
    """The version in force at a moment, up to `latest`. Before the first, that one applies.

    Times of measurement are kept to the minute, so a version counts from the start of its own.
    """

    def begun(version: MethodVersion) -> bool:
        if moment is None or version.published_at is None:
            return True
        return version.published_at.replace(second=0, microsecond=0) <= moment

    if latest.number == 1 or begun(latest):
        return latest
    newest_first = _published_up_to(latest)
    return next(filter(begun, newest_first), newest_first[-1])


@remembered
def _published_up_to(latest: MethodVersion) -> list[MethodVersion]:
    published = MethodVersion.objects.filter(
        method=latest.method_id, status=MethodVersion.Status.PUBLISHED, number__lte=latest.number
    )
    return list(published.order_by("-number"))


def _inputs_in_use() -> list[Input]:
    return [
        item
        for method in methods_in_use()
        if method.current
        for stage in method.current.definition.stages.values()
        for item in stage.inputs
    ]


def instrument_kinds() -> set[str]:
    """The kinds of instrument that the methods in use name."""
    return {item.instrument for item in _inputs_in_use() if item.instrument}


def components() -> set[str]:
    """The components that the methods in use take from CRMs or measure."""
    measured = (
        method.current.definition.determination for method in methods_in_use() if method.current
    )
    return {item.component for item in _inputs_in_use()} - {""} | {
        name
        for stage in measured
        for name in (stage.component, *(o.name for o in stage.outputs))
        if name
    }
