"""Reading titres, results, samples and materials."""

from datetime import datetime
from difflib import get_close_matches

from django.db.models import Q, QuerySet
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory
from labuncert.core.pages.forms import looks_like
from labuncert.core.pages.labels import record_key
from labuncert.core.records import lookalikes, search
from labuncert.methods.models import MethodVersion
from labuncert.registry.selectors import is_available

from .models import Material, Result, Sample, Task, Titre

_MOST_NEAR = 200


def titres_in_force(moment: datetime) -> QuerySet[Titre]:
    """The passed titres that are valid at that time, the latest first."""
    return Titre.objects.filter(
        status=Titre.Status.PASSED, measured_at__lte=moment, valid_until__gte=moment
    ).select_related("titrant")


def titres_for(version: MethodVersion, moment: datetime) -> list[Titre]:
    """The titres that a result by this version can use at that time, the latest first."""
    # Sorted here: asked to sort, a database may walk ten years of titres by their time.
    titres = list(titres_in_force(moment).filter(method=version.method_id).order_by())
    titres.sort(key=lambda titre: (titre.measured_at, titre.pk), reverse=True)
    for titre in titres:
        if titre.version_id == version.pk:
            titre.version = version
    return [titre for titre in titres if is_available(titre.titrant) and _suits(titre, version)]


def titre_for(version: MethodVersion, moment: datetime, titre: Titre | None) -> Titre:
    """The chosen titre if it held at that moment. With none chosen, the latest that did."""
    if titre is None:
        if titres := titres_for(version, moment):
            return titres[0]
        raise Refused(_("No titre is in force at this time. Determine one first."))
    if titre.method_id != version.method_id or not _suits(titre, version):
        raise Refused(_("%(titre)s was determined by another method."), titre=titre)
    if titre.status != Titre.Status.PASSED:
        raise Refused(
            _("%(titre)s cannot be used: %(status)s."),
            titre=titre,
            status=titre.get_status_display().lower(),
        )
    if moment < titre.measured_at:
        raise Refused(_("%(titre)s was determined after the sample was measured."), titre=titre)
    if moment > titre.valid_until:
        raise Refused(
            _("%(titre)s held only until %(time)s. Choose another, or determine a new one."),
            titre=titre,
            time=localize(titre.valid_until.astimezone(Laboratory.load().zone)),
        )
    return titre


def _suits(titre: Titre, version: MethodVersion) -> bool:
    """A titre outlives a new version of its method, unless that changes what a titre is."""
    if titre.version_id == version.pk:
        return True
    stage = version.definition.standardisation
    calculation = titre.calculation
    return bool(
        stage and (stage.formula, stage.unit) == (calculation.formula, calculation.measurand.unit)
    )


def results(among: QuerySet[Result] | None = None) -> QuerySet[Result]:
    """Results with all that a list shows of them, read in a constant number of queries."""
    queryset = Result.objects.all() if among is None else among
    return queryset.select_related("sample", "analyst").prefetch_related(
        "method", "sample__material__specifications"
    )


def sample_named(text: str) -> Sample | None:
    """The sample with that label's address, code (in any case) or laboratory number, if any."""
    text = " ".join(text.split())
    if key := record_key(text, "bench:sample"):
        if labelled := Sample.objects.filter(pk=key).first():
            return labelled
        raise Refused(_("This label is not of a sample on record."), "code")
    if exact := Sample.objects.filter(Q(code=text) | Q(number=text.upper())).order_by()[:2]:
        return min(exact, key=lambda sample: sample.code != text)
    alike = [sample for sample in samples_like(text) if sample.code.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def samples_like(code: str) -> list[Sample]:
    """The samples whose codes look like this one, itself included."""
    longest = max(code.split(), key=len, default="")
    near = Sample.objects.filter(pk__in=search.keys_with_word(Sample, longest))
    alike = near.filter(code__iregex=f"^{lookalikes.pattern(' '.join(code.split()))}$")
    return list(alike[:_MOST_NEAR])


def require_no_lookalike(code: str, field: str) -> None:
    """Refuse a new code that looks like a known one. For use where nobody can be asked."""
    for sample in samples_like(code):
        advice = _("Spell it as on record, or register it first if it is another sample.")
        raise Refused(f"{looks_like(code, sample.code)} {advice}", field)


def materials() -> QuerySet[Material]:
    """The materials that have not been merged into another."""
    return Material.objects.filter(merged_into=None)


def material_named(name: str) -> Material | None:
    """The material of that name in any case, or the one that it was merged into."""
    folded = " ".join(name.split()).casefold()
    named = (item for item in Material.objects.all() if item.name.casefold() == folded)
    return next((item.successor for item in named), None)


def new_material_warning(name: str) -> str:
    """The warning to show before a material is added, or "" if it is known or is the first."""
    known = list(materials().values_list("name", flat=True))
    if not known or material_named(name):
        return ""
    nearest = get_close_matches(name, known, n=5, cutoff=0)
    return _("“%(name)s” is a new material, so no specification applies. Known: %(known)s.") % {
        "name": name,
        "known": ", ".join(nearest),
    }


def tasks() -> QuerySet[Task]:
    """The samples that wait for a method in use, one task for each method."""
    return Task.objects.filter(method__in_use=True).select_related("sample__material", "method")


def latest_titre(titre: Titre) -> Titre:
    """The titre's latest correction, or itself if it has none."""
    while titre.status == Titre.Status.SUPERSEDED:
        titre = titre.replacement
    return titre
