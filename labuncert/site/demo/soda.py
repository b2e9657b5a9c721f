"""One sample of soda ash, with simulated results by five methods."""

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.bench.services.results import enter_result
from labuncert.methods.models import Method
from labuncert.quality.issuing import services as issuing
from labuncert.quality.review import services as review

from .laboratory import add_sample, days_ago, portions, sample_page, specify
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-SODA"
ABOUT = _("Soda ash: five components with validated error bounds, on one certificate")

_RESULTS = {
    "soda-carbonate": (("99.32", "99.41"), {"lower": "99.0"}),
    "soda-chloride": (("0.42", "0.43"), {"upper": "0.5"}),
    "soda-iron": (("0.0026", "0.0029"), {"upper": "0.003"}),
    "soda-sulfate": (("0.028", "0.030"), {"upper": "0.05"}),
    "soda-insolubles": (("0.021", "0.024"), {"upper": "0.04"}),
}


def example() -> str:
    """The address of the example's sample."""
    return sample_page(CODE)


def story(staff: Staff) -> Story:
    """Add the sample, its specifications and results, and their certificate."""
    yield days_ago(4)
    sample = add_sample(staff, CODE, "Soda ash")
    yield days_ago(3)
    results = []
    for code, (typed, limits) in _RESULTS.items():
        method = Method.objects.get(code=code)
        specify(staff, "Soda ash", method, **limits)
        entry = Entry(portions("x", *typed))
        results.append(enter_result(sample=sample, method=method, entry=entry, by=staff.analyst))
    approved = review.approve_results(results=results, signature=staff.signature)
    issuing.issue_certificate(results=approved, by=staff.manager)
