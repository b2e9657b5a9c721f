"""A client that openapi-python-client generates from the schema can do the main job."""

import importlib
import json
import subprocess
import sys
from decimal import Decimal
from urllib.request import urlretrieve

import pytest

from labuncert.api.tokens import issue_token
from labuncert.files.writing import XLSX

from ..lab import PASSWORD, SAMPLE
from ..reading import pdf_text
from .calling import portions

pytestmark = pytest.mark.standalone

CONFIG = {
    # The generator knows only this one type of download.
    "content_type_overrides": dict.fromkeys(
        ["application/pdf", "application/zip", XLSX], "application/octet-stream"
    ),
    # Its hooks would only format the code.
    "post_hooks": [],
}


@pytest.fixture
def generated(live_lab, live_server, tmp_path, monkeypatch):
    """The generated package. Any part of the schema that the generator skips is a failure."""
    urlretrieve(f"{live_server.url}/api/schema/?format=json", tmp_path / "schema.json")
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))
    options = "--path schema.json --config config.json --meta none --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("labuncert_client")


def test_from_a_sample_to_its_certificate(generated, live_lab, live_server):
    from labuncert_client import models
    from labuncert_client.api.documents import documents_create, documents_pdf_retrieve
    from labuncert_client.api.materials import materials_create
    from labuncert_client.api.results import results_approve_create, results_create
    from labuncert_client.api.samples import samples_create
    from labuncert_client.api.specifications import specifications_create

    lab = live_lab
    lab.titre()
    analyst, manager = (
        generated.AuthenticatedClient(live_server.url, issue_token(user=user, name="t", by=user)[1])
        for user in (lab.analyst, lab.manager)
    )
    with analyst, manager:
        ore = materials_create.sync(client=manager, body=models.NewMaterialRequest(name="Ore"))
        limits = models.NewSpecificationRequest(material=ore.id, method=lab.method.pk, lower="60")
        specifications_create.sync(client=manager, body=limits)
        sample = samples_create.sync(
            client=analyst, body=models.NewSampleRequest(code="FE-1", material="Ore")
        )
        entry = models.NewResultRequest(
            sample=sample.id,
            method="total-iron",
            instruments=[lab.balance.pk, lab.burette.pk],
            portions=[*map(models.PortionBodyRequest.from_dict, portions("M Vs", *SAMPLE))],
        )
        result = results_create.sync(client=analyst, body=entry)
        approval = models.ApprovalRequest(password=PASSWORD)
        approved = results_approve_create.sync(result.id, client=manager, body=approval)
        document = documents_create.sync(
            client=manager, body=models.NewDocumentRequest(results=[result.id])
        )
        pdf = documents_pdf_retrieve.sync(document.id, client=analyst).payload.read()

    calculation, review = approved.calculation, approved.review
    assert approved.status is models.ResultStatus.APPROVED
    assert approved.portions[0].readings["Vs"] == "31.50"
    assert calculation.outcome is models.CalculationOutcome.MEAN
    assert (calculation.reported.value, calculation.reported.u) == ("64.77", "0.32")
    assert round(Decimal(calculation.value), 4) == Decimal("64.7716")
    assert {"M", "Vs"} <= {line.symbol for line in calculation.budget.lines}
    assert (review.stands, review.holds, review.control) == (True, [], None)
    assert review.conformity.decision is models.Decision.PASS
    assert review.conformity.limits.lower == "60"
    assert document.content.laboratory.name == "Test laboratory"
    assert "64.77 ± 0.32" in pdf_text(pdf)
