"""Run in the faulted laboratory: `found` sets it up, and `stored` tells what it holds."""

import json
import sys

import django


def found():
    from labuncert.api.tokens import issue_token

    from ..lab import Lab

    lab = Lab()
    lab.titre()
    people = [
        [lab.add_user(f"{role}{n}", role) for role in ("analyst", "manager")] for n in range(20)
    ]
    return [[issue_token(user=user, name="test", by=None)[1] for user in two] for two in people]


def stored():
    from labuncert.bench.models import Result, Sample
    from labuncert.documents.models import Document, Rendition

    return {
        "samples": dict(Sample.objects.values_list("number", "code")),
        "results": {
            r.number: [r.status, r.statement, r.calibrations.count()] for r in Result.objects.all()
        },
        "documents": {d.number: d.subjects.count() for d in Document.objects.all()},
        "pdfs": dict(Rendition.objects.values_list("document__number", "file__sha256")),
    }


if __name__ == "__main__":
    django.setup()
    print(json.dumps({"found": found, "stored": stored}[sys.argv[1]]()))
