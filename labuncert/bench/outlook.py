"""What a method with no readings would give for a sample, or why it gives nothing."""

from dataclasses import dataclass

from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.methods.stages import Origin

from .assessment import Assessment, assess_test
from .entry import Entry
from .models import Order, Result, Sample


@dataclass(frozen=True)
class Outlook:
    """The results that a sample lacks by a derived method, as they would be calculated now."""

    version: MethodVersion
    assessments: list[Assessment]

    @property
    def obstacles(self) -> list[str]:
        """Why it cannot be calculated, or nothing."""
        texts = (text for item in self.assessments for own in item.errors.values() for text in own)
        return list(dict.fromkeys(texts))

    @property
    def sources(self) -> list[Result]:
        """The results that it would be built on."""
        return list({used: None for item in self.assessments for used in item.results.values()})

    @property
    def lacking(self) -> list[Method]:
        """The methods whose results it still needs."""
        codes = {
            source.method
            for item in self.assessments
            for source in item.stage.inputs_from(Origin.RESULT)
            if source.symbol not in item.results
        }
        return list(methods_in_use().filter(code__in=codes))


def outlook(sample: Sample, version: MethodVersion) -> Outlook:
    """Assess the outputs that have no current result. It has no assessment if there are none."""
    own = sample.results.filter(method=version.method_id, status__in=Result.CURRENT)
    known = set(own.values_list("variant", flat=True))
    assessments = assess_test(version, Entry([], sample=sample), control=sample.crm)
    return Outlook(version, [item for item in assessments if item.variant not in known])


def missing_from(sample: Sample, results: list[Result], orders: list[Order]) -> list[Outlook]:
    """The derived results that someone expects of a sample, and that it lacks.

    An automatic one is expected only once all the methods under it are begun, so that a
    laboratory which measures no moisture hears nothing of the dry basis.
    """
    have = {(result.method.code, result.variant) for result in results if result.is_current}
    ordered = {order.method.code for order in orders}
    begun = ordered | {code for code, _variant in have}
    expected = []
    for method in methods_in_use():
        if not (method.current and (whole := method.current.definition.determination).is_derived):
            continue
        needs = {(item.method, item.output) for item in whole.inputs_from(Origin.RESULT)}
        is_due = needs & have and {code for code, _output in needs} <= begun
        if method.code in ordered or (whole.automatic and is_due and not sample.crm_id):
            expected.append(outlook(sample, method.current))
    return [item for item in expected if item.assessments]
