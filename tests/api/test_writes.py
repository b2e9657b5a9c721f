"""A seeded Schemathesis run of every POST and PATCH, each on a record that is ready for it.

A new action needs a line here, with a request that succeeds.
"""

import base64
from datetime import timedelta

from django.utils import timezone

from labuncert.bench.models import Hold, Material, Point, Sample
from labuncert.bench.services.rounds import save_point
from labuncert.core.jobs import queue
from labuncert.quality.control.services import register_control
from labuncert.verification.models import Procedure

from ..exchange.files import CLEAN
from ..exchange.test_dcc import CERTIFICATE
from ..lab import PASSWORD, SAMPLE, TITRE
from ..studies.test_characterisation import PUBLISHED
from ..verification.verifying import BIASED, BLANK, GOOD, Bench
from .calling import portions
from .fuzzing import fuzzing

WHY = {"reason": "For the test"}
FAR = "2099-01-01"


def test_every_write_succeeds_and_follows_the_schema(lab, settings):
    settings.EMAIL_HOST = "unused"
    lab.configure(allow_self_approval=True)
    lab.titre(when="2025-03-18 08:00")
    bench = Bench(lab)
    with fuzzing(lab.metrologist) as api:
        administration(api)
        registry(api, lab)
        samples_to_documents(api, lab)
        verification(api, lab, bench)
        study(api, lab)
        characterisation(api, lab)
        proficiency(api, lab)
        sampling(api, lab)
        uncertainty(api, lab)
        quality(api, lab)
        corrective_actions(api, lab)
        methods(api, lab)
    assert {(method, path) for method, path in api.untried if method != "GET"} == set()


def upload(name, text):
    return {"name": name, "content": base64.b64encode(text.encode()).decode()}


def readings(lab, symbols, *rows):
    return {"portions": portions(symbols, *rows), "instruments": [lab.balance.pk, lab.burette.pk]}


def administration(api):
    user = api.post(
        "users", username="new", full_name="N", roles=["analyst"], new_password=PASSWORD
    )
    api.patch("users/{id}", user["id"], position="Chemist", **WHY)
    api.post("users/{id}/password", user["id"], new_password="another long password")
    api.patch("laboratory/{id}", 1, contact="Telephone", **WHY)
    days = {"valid_from": "2025-03-01", "valid_until": FAR}
    granted = api.post("authorisations", user=user["id"], method="total-iron", evidence="E", **days)
    api.post("authorisations/{id}/revoke", granted["id"], since="2025-04-01T10:00:00Z", **WHY)
    api.post("tokens/{id}/revoke", api.post("tokens", name="Spare")["id"])
    api.post("calc", kind="acceptance", results=[64.88, 64.66], limit=0.4)


def registry(api, lab):
    iron = {"component": "Total iron", "value": "62", "unit": "%", "uncertainty": "0.1", "k": "2"}
    crm = api.post("crms", code="C", name="C", lot="1", expires_on=FAR, values=[iron])
    api.patch("crms/{id}", crm["id"], producer="P", **WHY)
    titrant = api.post("titrants", code="T", name="T", prepared_on="2025-03-01", expires_on=FAR)
    api.patch("titrants/{id}", titrant["id"], name="U", **WHY)
    balance = api.post(
        "instruments",
        code="B",
        kind="balance",
        name="B",
        serial_number="1",
        unit="g",
        range_max="61",
    )["id"]
    api.patch("instruments/{id}", balance, name="Balance", **WHY)
    api.post("instruments/{id}/read-dcc", balance, upload=upload("a.xml", CERTIFICATE))
    weight = {"standard": "Weight", "nominal": "20", "tolerance": "0.5", "tolerance_unit": "mg"}
    schedule = api.post("check-schedules", instrument=balance, **weight)["id"]
    api.patch("check-schedules/{id}", schedule, period="shift", **WHY)
    check = api.post("checks", schedule=schedule, reading="20.0001")["id"]
    assert api.post("checks/{id}/correct", check, reading="20.0006", **WHY)["is_good"] is False
    api.post("checks/{id}/withdraw", check, **WHY)
    calibration = api.post(
        "calibrations",
        instrument=balance,
        number="1",
        calibrated_on="2025-01-23",
        valid_until=FAR,
        figures={"a": "0.17", "unit": "mg", "k": "2"},
    )["id"]
    api.patch("calibrations/{id}", calibration, issuer="I", **WHY)
    api.patch("calibrations/{id}", calibration, figures={"a": "0.2", "unit": "mg", "k": "2"}, **WHY)
    api.post("calibrations/{id}/withdraw", calibration, **WHY)

    ore, typo = (api.post("materials", name=name)["id"] for name in ("Ore", "Oer"))
    api.patch("materials/{id}", typo, name="Orr", **WHY)
    api.post("materials/{id}/merge", typo, into=ore, **WHY)
    mill, slip = (api.post("customers", name=name, language="uk")["id"] for name in ("Mill", "Mil"))
    api.patch("customers/{id}", slip, contacts=[{"email": "lab@example.com"}], **WHY)
    api.post("customers/{id}/merge", slip, into=mill, **WHY)
    api.post("specifications", material=ore, customer=mill, method=lab.method.pk, lower="62")
    agreed = api.post("difference-limits", customer=mill, method=lab.method.pk, limit="0.5")
    api.patch("difference-limits/{id}", agreed["id"], limit="0.6", **WHY)
    limits = api.post("specifications", material=ore, method=lab.method.pk, lower="60")
    api.patch("specifications/{id}", limits["id"], upper="70", **WHY)

    feed = api.post("materials", name="Feed", panel=["total-iron"])["id"]
    point = api.post("points", code="P1", name="Belt", material=feed, first_at="07:30")
    api.patch("points/{id}", point["id"], every_hours=4, **WHY)
    order = api.post("orders", sample=lab.sample().pk, method="total-iron")
    api.post("orders/{id}/cancel", order["id"], **WHY)


def samples_to_documents(api, lab):
    api.post("imports", method="total-iron", upload=upload("a.csv", CLEAN))
    titre = readings(lab, "m V", *TITRE) | {"titrant": lab.titrant.pk, "crms": {"A": lab.crm.pk}}
    first = api.post("titres", method="total-iron", **titre)
    second = api.post("titres/{id}/correct", first["id"], remarks="Corrected", **titre, **WHY)
    api.post("titres/{id}/withdraw", second["id"], **WHY)
    lab.titre()

    sample = api.post("samples", code="S-1", material="Ore", methods=["total-iron"])["id"]
    api.patch("samples/{id}", sample, customer="Mine", **WHY)
    half, whole = readings(lab, "M Vs", SAMPLE[0]), readings(lab, "M Vs", *SAMPLE)
    masses = readings(lab, "M", "0.5011") | {"method": "total-iron"}
    spilt = api.post("worksheet-rows", sample=lab.sample().pk, **masses)
    assert spilt["readings"][0]["instrument_code"] == "BAL-01"
    api.post("worksheet-rows/{id}/discard", spilt["id"], **WHY)
    api.post("results/preview", method="total-iron", **whole)
    result = api.post("results", sample=sample, method="total-iron", submit=False, **half)["id"]
    api.post("results/{id}/add-portions", result, submit=False, **whole)
    api.post("results/{id}/submit", result)
    api.post("results/{id}/return", result, **WHY)
    api.post("results/{id}/correct", result, remarks="Checked", **whole, **WHY)
    api.post("results/{id}/approve", result, password=PASSWORD, **WHY)
    other = lab.result("0.5021 31.55", "0.5032 31.60").pk
    api.post("results/approve-all", results=[other], password=PASSWORD)
    api.post("results/{id}/withdraw", other, **WHY)
    api.post("retests/{id}/cancel", api.post("retests", result=result, **WHY)["id"], **WHY)
    retest = api.post("retests", result=result, **WHY)["id"]
    api.post("results", sample=sample, method="total-iron", **whole)
    api.post("retests/{id}/decide", retest, report="first", **WHY)

    lot = api.post("lots", code="L", parts=[{"sample": sample, "mass": "1"}])
    api.patch("lots/{id}", lot["id"], description="Wagon", **WHY)
    port = {"method": lab.method.pk, "value": "64.9", "laboratory": "Port"}
    assert api.post("buyer-results", lot=lot["id"], **port)["comparison"]["difference"] == "0.13"
    theirs = api.post("buyer-results", sample=sample, **port)
    api.patch("buyer-results/{id}", theirs["id"], report="7", **WHY)
    document = api.post("documents", results=[result], customer="Mill", second_language="en")
    assert api.post("documents/{id}/email", document["id"])["mailings"][0]["status"] == "sent"
    amended = api.post("documents/{id}/amend", document["id"], results=[result], **WHY)
    api.post("documents/{id}/withdraw", amended["id"], **WHY)


def verification(api, lab, bench):
    qualification = api.post(
        "qualifications", user=lab.analyst.pk, certificate="Q", valid_until=FAR
    )
    api.patch("qualifications/{id}", qualification["id"], issuer="I", **WHY)
    old = Procedure.objects.filter(code="satmagan-135").first()
    procedure = api.post("procedures", plan=old.content, after=old.pk, **WHY)["id"]
    work = api.post("verifications", instrument=bench.analyser.pk, procedure=procedure)["id"]
    api.post(
        "verifications/{id}/conditions", work, temperature="21", humidity="50", meter=bench.meter.pk
    )
    api.post("verifications/{id}/means", work, crms=[bench.crm.pk])
    for count in (4, 3, 1):
        api.post("verifications/{id}/checklist", work, answers=[True] * count)

    def read(rows):
        samples = [
            {sample._meta.model_name: sample.pk, "readings": row.split()}
            for sample, row in zip(bench.samples, rows, strict=True)
        ]
        api.post(
            "verifications/{id}/readings",
            work,
            samples=samples,
            blank=BLANK.split(),
            fresh_cuvettes=True,
        )

    read(BIASED)
    api.post("verifications/{id}/adjustment", work, **WHY)
    read(GOOD)
    api.post("verifications/{id}/approve", work, password=PASSWORD)
    api.post("verifications/{id}/withdraw", work, **WHY)


def study(api, lab):
    work = api.post("studies", title="S", method=lab.method.pk, levels=[{"level": 62}])["id"]
    api.patch("studies/{id}", work, title="Study", **WHY)
    api.post("studies/{id}/draw", work, purpose="precision", group_by="analyst")
    api.post("studies/{id}/exclude", work, group=1, **WHY)
    group = {"name": "A", "purpose": "precision", "summary": {"s": 0.1, "dof": 9}}
    api.post("studies/{id}/add-groups", work, groups=[group])
    api.post("studies/{id}/pool", work, purpose="precision", **WHY)
    api.post("studies/{id}/adopt", work, figures=[{"limit": "0.3"}], **WHY)
    api.post("studies/{id}/return", work, **WHY)
    api.post("studies/{id}/adopt", work, figures=[{"limit": "0.28"}], **WHY)
    api.post("studies/{id}/approve", work, password=PASSWORD, **WHY)
    api.post("studies/{id}/withdraw", work, **WHY)


def characterisation(api, lab):
    meter = lab.instrument("ION", "ion meter", "14", "pX").pk
    work = api.post("characterisations", instrument=meter, valid_until=FAR, equation=PUBLISHED)[
        "id"
    ]
    api.post("characterisations/{id}/submit", work)
    api.post("characterisations/{id}/return", work, **WHY)
    api.patch("characterisations/{id}", work, notes="Checked")
    api.post("characterisations/{id}/submit", work)
    api.post("characterisations/{id}/approve", work, password=PASSWORD)
    api.post("characterisations/{id}/withdraw", work, **WHY)


def proficiency(api, lab):
    details = {"name": "Ore 1", "due_on": FAR, "methods": ["total-iron"]}
    given_up = api.post("proficiency-rounds", codes=["PT-0"], **details)
    api.post("proficiency-rounds/{id}/cancel", given_up["id"], **WHY)
    round = api.post("proficiency-rounds", codes=["PT-1"], **details)["id"]
    api.patch("proficiency-rounds/{id}", round, organiser="Provider", **WHY)
    lab.approved("0.5022 31.55", "0.5033 31.61", sample=Sample.objects.get(code="PT-1"))
    [score] = api.post("proficiency-rounds/{id}/report", round)["scores"]
    figures = {"assigned": "64.8", "uncertainty": "0.1", "sigma": "0.2"}
    assert api.patch("proficiency-scores/{id}", score, **figures)["signal"] == "acceptable"


def sampling(api, lab):
    point = Point(code="P2", name="Chute", material=Material.objects.get(name="Feed"))
    save_point(point=point, panel=[], by=lab.manager, since=timezone.now() - timedelta(hours=5))
    for n, first in enumerate(point.rounds.order_by("round_at")[:2]):
        second = Sample.objects.get(pk=api.post("samples/{id}/duplicate", first.pk)["id"])
        for more, sample in enumerate((first, second)):
            lab.approved(f"0.5 3{n}.{more}0", f"0.5 3{n}.{more}2", sample=sample)
    period = {"since": "2025-01-01", "valid_until": FAR}
    work = api.post("sampling-studies", point=point.pk, method=lab.method.pk, **period)["id"]
    api.post("sampling-studies/{id}/submit", work)
    api.post("sampling-studies/{id}/return", work, **WHY)
    api.patch("sampling-studies/{id}", work, notes="By the cutter")
    assert len(api.post("sampling-studies/{id}/submit", work)["targets"]) == 2
    api.post("sampling-studies/{id}/approve", work, password=PASSWORD, **WHY)
    api.post("sampling-studies/{id}/withdraw", work, **WHY)


def uncertainty(api, lab):
    crm = lab.add_crm("CRM-65", "Total iron", "64.8", "0.1")
    for volume in range(3141, 3146):
        control = register_control(method=lab.method, crm=crm, by=lab.analyst)
        lab.result("0.5011 31.50", f"0.5012 {volume / 100}", sample=control)
    api.post("uncertainty/issue", method="total-iron")
    figures = [{"from": 60, "to": 70, "U": "0.4"}]
    api.post("uncertainty/adopt", method="total-iron", relative=False, figures=figures, **WHY)


def quality(api, lab):
    chart = {"method": "total-iron", "crm": lab.crm.pk}
    api.post("control-limits", centre="62", sigma="0.1", basis="Set", **chart)
    control = api.post("charts/control-sample", **chart)["id"]
    api.post("results", sample=control, method="total-iron", **readings(lab, "M Vs", *SAMPLE))
    api.post("holds/{id}/lift", Hold.objects.latest("pk").pk, cause="Stale", action="Replaced")

    fault = {"source": lab.add_titrant("UNUSED").reference, "erratum": {"strength": "1"}}
    api.post("nonconformities/impact", **fault)
    record = api.post("nonconformities", description="Evaporated", password=PASSWORD, **fault)["id"]
    api.post("nonconformities/{id}/recalculate", record)
    api.post("nonconformities/{id}/close", record, cause="Open bottle", action="Closed")
    api.post("board/issue")
    api.post("month/issue", day="2025-03-18")
    api.post("proof/verify")
    job = queue.submit(user=lab.metrologist, title="Verify", environ={"PATH_INFO": "/api/v1/"})
    api.post("jobs/{id}/cancel", job.pk)
    api.post("proof/validate-software")


def corrective_actions(api, lab):
    planned = {"problem": "Damp", "plan": "Dry it", "owner": lab.analyst.pk, "due_on": FAR}
    first = api.post("corrective-actions", hold=Hold.objects.first().pk, **planned)["id"]
    api.patch("corrective-actions/{id}", first, plan="Dry it daily", **WHY)
    api.post("corrective-actions/{id}/complete", first, work_done="Dried", check_on=FAR)
    failed = {"effective": False, "evidence": "Damp again", "plan": "Seal it", "due_on": FAR}
    second = api.post("corrective-actions/{id}/check", first, password=PASSWORD, **failed)
    api.post("corrective-actions/{id}/cancel", second["follow_up"], **WHY)


def methods(api, lab):
    definition = lab.method.current.content | {"code": "copy"}
    draft = api.post("method-versions", definition=definition)
    api.post("method-versions/{id}/publish", draft["id"], **WHY)
    revised = api.post(
        "method-versions/{id}/revise", draft["id"], definition=definition | {"name": "Copy"}
    )
    api.post("method-versions/{id}/discard", revised["id"], **WHY)
    api.post("methods/{id}/use", draft["method"], in_use=False, **WHY)
