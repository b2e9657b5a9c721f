from datetime import datetime
from difflib import get_close_matches

from django.db.models import Q, QuerySet
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core import lookalikes, search
from labuncert.core.errors import Refused
from labuncert.core.forms import looks_like
from labuncert.core.labels import record_key
from labuncert.core.models import Laboratory
from labuncert.methods.models import MethodVersion
from labuncert.registry.selectors import is_available

from .models import Material, Result, Sample, Task, Titre

_MOST_NEAR = 200


def titres_in_force(moment: datetime) -> QuerySet[Titre]:
    """The latest first."""
    return Titre.objects.filter(
        status=Titre.Status.PASSED, measured_at__lte=moment, valid_until__gte=moment
    ).select_related("titrant")


def titres_for(version: MethodVersion, moment: datetime) -> list[Titre]:
    # Sorted here: asked to sort, a database may walk ten years of titres by their time.
    found = list(titres_in_force(moment).filter(method=version.method_id).order_by())
    found.sort(key=lambda titre: (titre.measured_at, titre.pk), reverse=True)
    for titre in found:
        if titre.version_id == version.pk:
            titre.version = version
    return [titre for titre in found if is_available(titre.titrant) and _suits(titre, version)]


def titre_for(version: MethodVersion, moment: datetime, titre: Titre | None) -> Titre:
    """The chosen titre if it held at that moment. With none chosen, the latest that did."""
    if titre is None:
        if found := titres_for(version, moment):
            return found[0]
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
    found = titre.calculation
    return bool(stage and (stage.formula, stage.unit) == (found.formula, found.measurand.unit))


def results(among: QuerySet[Result] | None = None) -> QuerySet[Result]:
    """With what their rows need, in a constant number of queries."""
    found = Result.objects.all() if among is None else among
    return found.select_related("sample", "analyst").prefetch_related(
        "method", "sample__material__specifications"
    )


def sample_named(text: str) -> Sample | None:
    """By its label's address, its code, its laboratory number, or its code in another case."""
    text = " ".join(text.split())
    if key := record_key(text, "bench:sample"):
        if found := Sample.objects.filter(pk=key).first():
            return found
        raise Refused(_("This label is not of a sample on record."), "code")
    if exact := Sample.objects.filter(Q(code=text) | Q(number=text.upper())).order_by()[:2]:
        return min(exact, key=lambda sample: sample.code != text)
    alike = [sample for sample in samples_like(text) if sample.code.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def samples_like(code: str) -> list[Sample]:
    """The samples whose codes look like this one, itself included."""
    longest = max(code.split(), key=len, default="")
    near = Sample.objects.filter(pk__in=search.having(Sample, longest))
    alike = near.filter(code__iregex=f"^{lookalikes.pattern(' '.join(code.split()))}$")
    return list(alike[:_MOST_NEAR])


def require_no_lookalike(code: str, field: str) -> None:
    """Where nobody can be asked, a new code that looks like a known one is refused."""
    for sample in samples_like(code):
        advice = _("Spell it as on record, or register it first if it is another sample.")
        raise Refused(f"{looks_like(code, sample.code)} {advice}", field)


def materials() -> QuerySet[Material]:
    return Material.objects.filter(merged_into=None)


def material_named(name: str) -> Material | None:
    """In any case. A merged material's name leads to the one that it was merged into."""
    wanted = " ".join(name.split()).casefold()
    named = (item for item in Material.objects.all() if item.name.casefold() == wanted)
    return next((item.successor for item in named), None)


def unknown_material(name: str) -> str:
    """Why a page should ask before it adds this material, or nothing. The first needs no asking."""
    known = list(materials().values_list("name", flat=True))
    if not known or material_named(name):
        return ""
    nearest = get_close_matches(name, known, n=5, cutoff=0)
    return _("“%(name)s” is a new material, so no specification applies. Known: %(known)s.") % {
        "name": name,
        "known": ", ".join(nearest),
    }


def tasks() -> QuerySet[Task]:
    return Task.objects.filter(method__in_use=True).select_related("sample__material", "method")


def latest_titre(titre: Titre) -> Titre:
    """The end of its line of corrections."""
    while titre.status == Titre.Status.SUPERSEDED:
        titre = titre.replacement
    return titre
