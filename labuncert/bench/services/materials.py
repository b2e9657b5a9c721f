"""Saving and merging materials, and saving their specifications."""

from collections.abc import Iterable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, refusing, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.metrology.conformity import check_limits

from .. import selectors
from ..models import Material, Point, Sample, Specification


def get_or_add_material(name: str, *, by: User) -> Material:
    """The material of that name in any case, added if it is new."""
    return selectors.material_named(name) or save_record(
        Material(name=" ".join(name.split())), by=by
    )


@audit.writing()
def save_material(
    *, material: Material, by: User, reason: str = "", panel: Iterable[Method] | None = None
) -> Material:
    """Add a material, or change its name or its default `panel` of tests with a reason."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    material.name = " ".join(material.name.split())
    _require_unmerged(material)
    if selectors.material_named(material.name) not in (None, material):
        raise Refused(_("Another material has this name."), "name")
    links = None if panel is None else {"panel": panel}
    return save_record(material, by=by, reason=reason, links=links)


@audit.writing()
def save_specification(
    *, specification: Specification, by: User, reason: str = ""
) -> Specification:
    """Add or correct a material's limits for one quantity, in that quantity's unit.

    Results that are already approved keep the limits that they were judged against.
    """
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    _require_unmerged(specification.material)
    specification.clean_fields(exclude=["unit"])
    with refusing("lower"):
        check_limits(specification.limits.lower, specification.limits.upper)
    others = specification.material.specifications.exclude(pk=specification.pk)
    if others.filter(method=specification.method, variant=specification.variant).exists():
        raise Refused(_("This material already has limits for that method. Edit those."), "method")
    if specification.in_use:
        definition = version_in_force(specification.method).definition
        if specification.variant not in definition.determination.variants:
            raise Refused(
                _("Choose a quantity that the method measures, or none if it has one."), "variant"
            )
        specification.unit = definition.stage_of(specification.variant).unit
    return save_record(specification, by=by, reason=reason)


@audit.writing()
def merge_material(*, material: Material, into: Material, by: User, reason: str) -> Material:
    """Move a material's samples and points to another. Approved results keep their decisions."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    require_reason(reason)
    material, into = audit.lock(material), Material.objects.get(pk=into.pk)
    for item in (material, into):
        _require_unmerged(item)
    if material == into:
        raise Refused(_("Choose another material."), "into")
    moved: list[Sample | Point] = [
        *Sample.objects.filter(material=material),
        *material.points.all(),
    ]
    for record in moved:
        record.material = into
        audit.save(record, gettext_noop("merged"), by=by, reason=reason)
    material.merged_into = into
    audit.save(material, gettext_noop("merged"), by=by, reason=reason)
    return into


def _require_unmerged(material: Material) -> None:
    if material.merged_into:
        raise Refused(
            _("%(name)s has been merged into %(other)s."), name=material, other=material.successor
        )
