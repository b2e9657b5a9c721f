"""Saving and merging materials, and saving their specifications."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.metrology.conformity import check_limits

from ..models import Material, Specification
from .names import MERGED, merge_named, move_terms, require_unmerged, save_named


def get_or_add_material(name: str, *, by: User) -> Material:
    """The material of that name in any case, added if it is new."""
    return Material.named(name) or save_record(Material(name=" ".join(name.split())), by=by)


@audit.writing()
def save_material(
    *, material: Material, by: User, reason: str = "", panel: Iterable[Method] | None = None
) -> Material:
    """Add a material, or change its name or its default `panel` of tests with a reason."""
    links = None if panel is None else {"panel": panel}
    taken = _("Another material has this name.")
    return save_named(material, taken=taken, by=by, reason=reason, links=links)


@audit.writing()
def save_specification(
    *, specification: Specification, by: User, reason: str = ""
) -> Specification:
    """Add or correct a material's or a customer's limits for one quantity, in that quantity's unit.

    Results that are already approved keep the limits that they were judged against.
    """
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    specification.clean_fields(exclude=["unit", "customer"])
    for owner in filter(None, (specification.material, specification.customer)):
        require_unmerged(owner)
    with refusing("lower"):
        check_limits(specification.limits.lower, specification.limits.upper)
    others = specification.material.specifications.exclude(pk=specification.pk)
    others = others.filter(customer=specification.customer)
    if others.filter(method=specification.method, variant=specification.variant).exists():
        raise Refused(_("This material already has limits for that method. Edit those."), "method")
    if specification.in_use:
        specification.unit = unit_of(specification.method, specification.variant)
    return save_record(specification, by=by, reason=reason)


def unit_of(method: Method, variant: str) -> str:
    """The unit of one of a method's quantities. Refuses a quantity that it does not measure."""
    definition = version_in_force(method).definition
    if variant not in definition.determination.variants:
        raise Refused(
            _("Choose a quantity that the method measures, or none if it has one."), "variant"
        )
    return definition.stage_of(variant).unit


@audit.writing()
def merge_material(*, material: Material, into: Material, by: User, reason: str) -> Material:
    """Move a material's samples and points, and customers' own limits for it, to another.

    Approved results keep their decisions.
    """
    into = merge_named(material, into, link="material", by=by, reason=reason)
    for point in material.points.all():
        point.material = into
        audit.save(point, MERGED, by=by, reason=reason)
    agreed, key = material.specifications.exclude(customer=None), ("customer", "method", "variant")
    move_terms(agreed, "material", into, key=key, by=by, reason=reason)
    return into
