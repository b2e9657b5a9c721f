"""What is measured before samples are: titres, blanks and curves, in the words for each kind."""

from dataclasses import dataclass
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import SHARED, STANDARDISATION, Input, Origin, SharedStage

from . import selectors

_ACTIONS = {
    Origin.TITRE: gettext_lazy("Determine the titre"),
    Origin.BLANK: gettext_lazy("Measure the blank"),
    Origin.CURVE: gettext_lazy("Measure the standards"),
}
_ABSENCES = {
    Origin.TITRE: gettext_lazy("No titre is in force at this time. Determine one first."),
    Origin.BLANK: gettext_lazy("No blank is in force at this time. Measure one first."),
    Origin.CURVE: gettext_lazy(
        "No calibration curve is in force at this time. Measure its standards first."
    ),
}


@dataclass(frozen=True)
class Preparation:
    """A shared stage that an analyst can carry out, and the page where that is done."""

    method: str
    key: str
    kind: Origin
    # Given only where the kind alone would not tell it from another.
    name: str = ""

    @classmethod
    def of_stage(cls, version: MethodVersion, stage: SharedStage) -> "Preparation":
        """One of the version's own shared stages."""
        definition = version.definition
        alike = [other for other in definition.shared_stages if other.kind == stage.kind]
        return cls(definition.code, stage.key, stage.kind, stage.name if alike[1:] else "")

    @classmethod
    def of_input(cls, version: MethodVersion, item: Input) -> "Preparation":
        """The shared stage that serves an input, which may be another method's."""
        definition = version.definition
        stages = {(i.method, i.stage) for i in _inputs(version) if i.source == item.source}
        name = item.name if len(stages) > 1 else ""
        return cls(item.method or definition.code, item.stage, item.source, name)

    @property
    def url(self) -> str:
        query = None if self.key == STANDARDISATION else {"stage": self.key}
        return reverse("bench:titre-new", args=[self.method], query=query)

    @property
    def action(self) -> str:
        """The words of its button, and the title of its page."""
        return f"{_ACTIONS[self.kind]}: {_(self.name)}" if self.name else str(_ACTIONS[self.kind])

    @property
    def absence(self) -> str:
        """What to say while none is in force."""
        if not self.name:
            return str(_ABSENCES[self.kind])
        return _("“%(name)s” is not in force at this time. Determine it first.") % {
            "name": _(self.name)
        }


def _inputs(version: MethodVersion) -> list[Input]:
    stages = version.definition.stages.values()
    return [item for stage in stages for item in stage.inputs_from(*SHARED)]


def own_preparations(version: MethodVersion) -> list[Preparation]:
    """The version's own titres, blanks and curves, in the order in which they are carried out."""
    return [Preparation.of_stage(version, stage) for stage in version.definition.shared_stages]


def needed_by(version: MethodVersion, moment: datetime) -> dict[Preparation, bool]:
    """All that its results need, borrowed or its own, and whether one is in force at that time."""
    inputs = {(item.method, item.stage): item for item in _inputs(version)}
    return {
        Preparation.of_input(version, item): bool(selectors.titres_for(version, moment, item))
        for item in inputs.values()
    }
