"""Groups from the laboratory's own approved results."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.bench.standing import examine_all
from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory
from labuncert.metrology import units
from labuncert.metrology.decimals import to_decimal

from ..models import Study
from .adoption import require_applicable
from .data import MAX_VALUES, Datum, Purpose, Series
from .pasting import as_series, too_many

_AT_ONCE = 500


def draw(results: QuerySet[Result], purpose: Purpose, group_by: str, study: Study) -> list[Series]:
    """Parallel portions for precision, or control samples' results for trueness.

    A failed pair counts too: leaving it out would flatter the method.
    """
    results = results.filter(status=Result.Status.APPROVED).order_by("measured_at", "pk")
    if purpose == "trueness":
        results = results.filter(sample__crm__isnull=False)
    if results[MAX_VALUES:].exists():
        raise too_many()
    laboratory, unit = Laboratory.load(), study.unit
    taken = {
        datum.of: series.name
        for series in study.series
        if series.purpose == purpose and not series.excluded
        for datum in series.values
    }
    groups: dict[str, list[Datum]] = {}
    for result in _standing(results, laboratory):
        # A version with outputs measured other quantities, which must not be pooled with these.
        require_applicable(result.version.definition)
        if result.number in taken:
            raise Refused(
                _(
                    "%(result)s is already in the group “%(name)s”, and would count twice. "
                    "Choose other dates, or exclude that group."
                ),
                result=result.number,
                name=taken[result.number],
            )
        day, crm = laboratory.day_of(result.measured_at), result.sample.crm
        names = {"analyst": result.analyst, "month": f"{day:%Y-%m}", "crm": crm or _("Samples")}
        data = _portions(result) if purpose == "precision" else _control(result, unit, day)
        if data and result.calculation.measurand.unit == unit:
            groups.setdefault(str(names[group_by]), []).extend(
                Datum.model_validate(datum | {"of": result.number, "day": day}) for datum in data
            )
    return as_series(groups, [purpose], _("Approved results"))


def _standing(results: QuerySet[Result], laboratory: Laboratory) -> Iterator[Result]:
    """A stopped one is refused. To skip it silently could flatter the method."""
    rows = results.select_related("analyst", "sample__crm").prefetch_related("version")
    remaining = rows.iterator(_AT_ONCE)
    while batch := list(islice(remaining, _AT_ONCE)):
        for examination in examine_all(batch, laboratory):
            examination.require_stands()
            yield examination.result


def _portions(result: Result) -> list[dict[str, object]]:
    values = [
        row.value for row in result.calculation.rows if row.value is not None and not row.excluded
    ]
    return [{"value": to_decimal(value)} for value in values] if len(values) > 1 else []


def _control(result: Result, unit: str, day: date) -> list[dict[str, object]]:
    crm, value = result.sample.crm, result.calculation.value
    certified = crm.value_of(result.component, day) if crm else None
    if certified is None or value is None:
        return []
    return [
        {
            "value": to_decimal(value),
            "certified": units.convert(certified.value, certified.unit, unit),
        }
    ]
