"""Readings of titres, blanks and curves."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from django.utils.translation import gettext as _

from labuncert.bench.assessment import Assessment
from labuncert.bench.models import Titre
from labuncert.bench.services.storing import fill
from labuncert.bench.services.titres import plan_titre, store_titre
from labuncert.bench.standing.examiner import Examiner, Foreseen
from labuncert.core.errors import Refused
from labuncert.core.jobs import progress
from labuncert.core.records.rehearsal import give_provisional_key, is_provisional
from labuncert.methods.stages import StageName
from labuncert.registry.models import Titrant

from .fields import Field, Row
from .measurements import MeasurementImporter, repeats, time_and_outcome


@dataclass
class Titres(MeasurementImporter):
    """Imports titres. The rows of one batch and time make one titre, or one blank or curve."""

    # Each new titre, with its assessment and the line that tells of it.
    planned: list[tuple[Titre, Assessment, list[str]]] = field(default_factory=list, init=False)

    def _stage_name(self) -> StageName:
        stages = self.definition.shared_stages
        if not stages:
            raise Refused(_("This method has no titre."))
        if len(stages) > 1:
            raise Refused(
                _("This method has several titres, blanks or curves. Enter them at the bench."),
                "method",
            )
        return stages[0].key

    def fields(self) -> list[Field]:
        if not self.definition.needs_titrant(self.definition.shared_stages[0]):
            return super().fields()
        return [Field("titrant", _("Titrant batch"), required=True, of="code"), *super().fields()]

    def key(self, row: Row) -> Hashable:
        return row.values.get("titrant"), row.values.get("measured_at")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        entry = replace(self.entry(rows), titrant=self.named(Titrant, rows, "titrant"))
        same_time = Titre.objects.filter(
            titrant=entry.titrant,
            method=self.method,
            stage_key=self.stage_name,
            measured_at=rows[0].values["measured_at"],
        )
        known = next((titre for titre in same_time if repeats(titre, entry)), None)
        if len(known.portions) < len(entry.portions) if known else same_time:
            raise Refused(_("%(titre)s has that time, with other readings."), titre=same_time[0])
        if known:
            return [str(known.titrant or known), *time_and_outcome(known)], False
        titre, assessment, status = plan_titre(
            method=self.method, stage=self.stage_name, entry=entry, by=self.by
        )
        titre.status = status
        fill(titre, assessment, by=self.by)
        give_provisional_key(titre)
        # Until it has a number, it goes by its time.
        when, outcome = time_and_outcome(titre)
        titre.number, line = when, [str(titre.titrant or titre.get_kind_display()), when, outcome]
        self.planned.append((titre, assessment, line))
        return line, True

    def store(self) -> bool:
        for titre, assessment, line in progress.track(_("Saving"), self.planned):
            titre.pk, status, titre.status = None, titre.status, ""
            store_titre(titre, assessment, status, by=self.by)
            line[0] = str(titre.titrant or titre)
        return True

    def report(self) -> None:
        titres = [titre for titre, _assessment, _line in self.planned]
        examiner = Examiner(planned=Foreseen(titres=[*filter(is_provisional, titres)]))
        for titre, _assessment, line in self.planned:
            line[-1] = "; ".join([line[-1], *(f.text for f in examiner.examine_titre(titre))])
