"""A seeded Schemathesis run of every GET, on the demo's records. tests/api has the writes."""

from django.utils import timezone

from labuncert.api.urls import RESOURCES
from labuncert.bench.models import Point
from labuncert.core.models import User
from labuncert.methods.models import MethodVersion
from labuncert.metrology.monte_carlo import MIN_TRIALS
from labuncert.quality.models import ControlLimits
from labuncert.registry.models import Titrant

from ..api.fuzzing import fuzzing


def test_every_read_succeeds_and_follows_the_schema(demo_lab, subtests):
    limits = ControlLimits.objects.earliest("pk")
    queries = {
        "board/trend": {"point": Point.objects.earliest("pk").pk},
        "charts/x": {"method": limits.method.code, "crm": limits.crm_id},
        "charts/range": {"method": limits.method.code},
        "charts/titre": {"titrant": Titrant.objects.earliest("pk").pk},
        "method-versions/{id}/compare": {"other": MethodVersion.objects.latest("pk").pk},
        "uncertainty/review": {"method": limits.method.code},
        "month/summary": {"day": timezone.localdate().isoformat()},
        "results/{id}/monte-carlo": {"trials": MIN_TRIALS},
        "titres/{id}/monte-carlo": {"trials": MIN_TRIALS},
    }
    with fuzzing(User.objects.get(username="manager")) as api:
        for method, path in api.operations:
            if method == "GET":
                with subtests.test(path):
                    api.call(method, path, first_id(path), queries.get(path, {}))


def first_id(path):
    if "{" not in path:
        return None
    return RESOURCES[path.partition("/")[0]].queryset.model.objects.earliest("pk").pk
