"""A study's data, drawn from the portions of the laboratory's own results."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result, Sample
from labuncert.bench.standing import Examination, examine_all
from labuncert.core.pages.lists import between_days
from labuncert.methods.evaluation import evaluate
from labuncert.metrology.decimals import plain, to_decimal
from labuncert.metrology.errors import InputError

from ..models import SamplingStudy
from .bodies import OmittedRound, Target

MOST_TARGETS = 200


class Drawn(NamedTuple):
    """The rounds that give a target, and those that do not."""

    targets: list[Target]
    left_out: list[OmittedRound]


def duplicates_in_period(study: SamplingStudy) -> QuerySet[Sample]:
    """The duplicates of the point's rounds on the study's days."""
    of_point = Sample.objects.filter(duplicate_of__point=study.point_id)
    return between_days(of_point, "duplicate_of__round_at", study.since, study.until)


def draw(study: SamplingStudy, duplicates: QuerySet[Sample]) -> Drawn:
    """A target from each of these duplicates whose two results are approved and stand."""
    in_order = duplicates.order_by("duplicate_of__round_at").select_related("duplicate_of")
    pairs = [(item.duplicate_of, item) for item in in_order[:MOST_TARGETS] if item.duplicate_of]
    results = bench.results().filter(
        sample__in=[sample.pk for pair in pairs for sample in pair],
        method=study.method_id,
        variant=study.variant,
    )
    approved = examine_all(results.filter(status=Result.Status.APPROVED))
    examined = {item.result.sample_id: item for item in approved}
    measured = set(results.values_list("sample", flat=True))
    drawn = Drawn([], [])
    for pair in pairs:
        faults = [f"{s}: {text}" for s in pair for text in _faults(study, examined.get(s.pk))]
        used = [] if faults else [examined[sample.pk].result for sample in pair]
        portions = [two_portions(result) for result in used]
        text = _("It needs two portions, each with a value.")
        faults += [
            f"{r.sample}: {text}" for r, values in zip(used, portions, strict=True) if not values
        ]
        if faults:
            seen = all(sample.pk in measured for sample in pair)
            drawn.left_out.append(
                {"sample": pair[0].code, "reason": " ".join(faults), "was_measured": seen}
            )
        else:
            drawn.targets.append(
                {
                    "sample": pair[0].code,
                    "results": [result.pk for result in used],
                    "numbers": [result.number for result in used],
                    "values": [plain(value) for values in portions for value in values],
                }
            )
    return drawn


def _faults(study: SamplingStudy, examination: Examination | None) -> Iterator[str]:
    if examination is None:
        yield _("It has no approved result.")
        return
    calculation, material = examination.result.calculation, examination.result.sample.material
    if not examination.stands:
        yield examination.stops[0].text
    elif (material and material.successor) != study.material.successor:
        yield _("It is not of this study's material.")
    elif calculation.measurand.unit != study.unit:
        yield _("Its result is in another unit.")
    elif calculation.reported is None or calculation.reported.bound:
        yield _("Its result is reported only as a limit.")


def two_portions(result: Result) -> list[Decimal]:
    """The values of its first two portions that are not excluded, or nothing.

    A pair that disagreed counts too: leaving it out would flatter the figure.
    """
    if result.is_derived:
        return _derived_portions(result)
    rows = [row for row in result.calculation.rows if not row.excluded][:2]
    values = [to_decimal(r.value) for r in rows if r.value is not None and not r.is_bound]
    return values if len(values) == 2 else []


def _derived_portions(result: Result) -> list[Decimal]:
    """Its formula on its sources' first portions, and then on their second ones."""
    stored, keys = result.calculation, result.keys_by_symbol(Result)
    used = Result.objects.in_bulk(keys.values())
    portions = {symbol: two_portions(used[key]) for symbol, key in keys.items()}
    if not portions or not all(portions.values()):
        return []
    values = []
    for n in range(2):
        sources = stored.sources | {
            symbol: stored.sources[symbol].model_copy(update={"value": pair[n]})
            for symbol, pair in portions.items()
        }
        try:
            value = evaluate(
                result.version.definition,
                result.stage_name,
                portions=result.typed_portions,
                parameters=result.parameters,
                sources=sources,
                rules=stored.rules,
            ).value
        except InputError:
            return []
        values += [] if value is None else [to_decimal(value)]
    return values if len(values) == 2 else []
