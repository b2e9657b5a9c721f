"""Recording a buyer's result."""

from django.utils.translation import gettext as _

from labuncert.bench.services.materials import unit_of
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record

from ..models import BuyerResult


@audit.writing()
def save_buyer_result(*, result: BuyerResult, by: User, reason: str = "") -> BuyerResult:
    """Add or correct a buyer's result for a sample or a lot, in the unit of our method."""
    require_role(by, Role.MANAGER)
    if (result.sample is None) == (result.lot is None):
        raise Refused(_("Give either a sample or a lot."))
    result.clean_fields(exclude=["unit", "sample", "lot"])
    if result.in_use:
        result.unit = unit_of(result.method, result.variant)
    return save_record(result, by=by, reason=reason)
