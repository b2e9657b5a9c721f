"""The value of the passed titre that came before another, in its batch and by its method."""

from collections.abc import Collection

from django.db.models import OuterRef, Q, Subquery

from ..models import Titre


def values_before(keys: Collection[int]) -> dict[int, float | None]:
    """That value for each of these titres, by its key."""
    earlier = Titre.objects.filter(
        Q(measured_at__lt=OuterRef("measured_at")) | Q(entered_at__lt=OuterRef("entered_at")),
        measured_at__lte=OuterRef("measured_at"),
        titrant=OuterRef("titrant"),
        method=OuterRef("method"),
        stage_key=OuterRef("stage_key"),
        status=Titre.Status.PASSED,
    ).order_by("-measured_at", "-entered_at")
    titres = Titre.objects.filter(pk__in=keys).order_by()
    rows = titres.values_list("pk", Subquery(earlier.values("snapshot")[:1]))
    return {key: last and last.get("value") for key, last in rows}


def value_before_planned(titre: Titre, planned: list[Titre]) -> float | None:
    """That value for a titre that is not stored yet, among the stored and the `planned` ones."""
    stored = Titre.objects.filter(
        titrant=titre.titrant_id or 0,
        method=titre.method_id,
        stage_key=titre.stage_key,
        status=Titre.Status.PASSED,
        measured_at__lte=titre.measured_at,
    )
    earlier = [
        other
        for other in [*stored.order_by("-measured_at", "-entered_at")[:1], *planned]
        if titre.titrant_id and other.titrant_id == titre.titrant_id
        if other.status == Titre.Status.PASSED and other.measured_at < titre.measured_at
    ]
    last = max(earlier, key=lambda other: other.measured_at, default=None)
    return last.calculation.value if last else None
