from datetime import date

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result
from labuncert.bench.services.results import correct_result
from labuncert.bench.standing import examine
from labuncert.core.accounts.approval import sign
from labuncert.core.records import audit
from labuncert.quality.impact import services
from labuncert.quality.impact.preview import Preview
from labuncert.quality.impact.tracing import trace
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.registry.errata import Erratum

from ..lab import PASSWORD, expanded, fresh
from ..methods.defining import changed, publish
from ..reading import page_text
from ..verification.verifying import Bench
from .test_conformity import specify
from .test_lots import lot_of


def confirm(lab, source, by=None, version=None, **figures):
    return services.confirm_impact(
        source=source,
        erratum=Erratum.read(figures),
        version=version,
        description="Found wrong",
        signature=sign(by or lab.metrologist, PASSWORD),
    )


def test_what_rests_on_a_balance_directly_and_through_a_titre(lab):
    other = {
        "balance": lab.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg")),
        "burette": lab.burette,
    }
    lab.titre(when="2025-03-18 20:00")
    through = lab.approved(when="2025-03-19 07:00", instruments=other)
    lab.titre(when="2025-03-19 08:00", instruments=other)
    direct, _untouched = (
        lab.approved(when="2025-03-19 09:00"),
        lab.approved(when="2025-03-19 09:00", instruments=other),
    )
    document, lot = lab.certificate(through), lot_of(lab, (through, "1"))
    source = lab.balance.calibrations.get()
    assert set(trace(source, Erratum()).results) == {through, direct}
    first_day = trace(source, Erratum(last=date(2025, 3, 18)))
    assert ([*first_day.results], [*first_day.documents], [*first_day.lots]) == (
        [through],
        [document],
        [lot],
    )


def test_a_reference_sample_leads_on_to_the_analysers_results(lab):
    bench = Bench(lab)
    bench.prepare()
    bench.read()
    bench.approve()
    routine = bench.routine("20")
    reach = trace(bench.samples[0].titre, Erratum())
    assert (routine in reach.results, [*reach.verifications], reach.documents.count()) == (
        True,
        [bench.work],
        2,
    )
    assert [*trace(bench.work, Erratum()).results] == [routine]


def test_the_page_shows_old_and_new_and_changes_nothing(lab):
    lab.titre()
    specify(lab, lower="64.4")
    lab.approved(sample=lab.sample(material="Ore"))
    before = str(audit.head())
    query = {"source": lab.crm.reference, "component": "Total iron", "value": "61,8"}
    page = lab.client("auditor").get("/impact/", query)
    # 64.7716 · 61.8/62
    assert "(64.77 ± 0.32) % Pass (64.56 ± 0.32) % Conditional pass" in page_text(page)
    assert (page.context["turned"], str(audit.head())) == (1, before)


def cases(lab, titre):
    yield lab.crm, {"component": "Total iron", "value": "61.8"}, 64.7716 * 61.8 / 62
    yield lab.titrant, {"strength": "0.5"}, 64.7716 * 1.005
    yield titre, {"strength": "-0.5"}, 64.7716 * 0.995
    # The titre's volumes and the sample's are both 0.1 cm³ too high.
    errors = [["0", "0.1"], ["50", "0.1"]]
    yield (
        lab.burette.calibrations.get(),
        {"errors": errors},
        64.7716 * (30.1833 / 30.0833) * (31.35 / 31.45),
    )


@pytest.mark.parametrize("case", range(4))
def test_the_superseding_result_is_the_one_that_was_shown(lab, case):
    titre = lab.titre()
    old = lab.approved()
    source, figures, value = list(cases(lab, titre))[case]
    shown = Preview(source, Erratum.read(figures)).change(old).new
    confirm(lab, source, **figures)
    new = Result.objects.get(replaces=old)
    assert new.calculation.value == shown.value == approx(value, abs=2e-4)
    assert new.calculation.uncertainty.U == approx(shown.uncertainty.U, rel=1e-12)
    assert fresh(old).status == "approved"
    assert lab.certificate(*lab.approve(new)).number
    assert not [step for step in verify() if isinstance(step, Fault)]


def test_corrected_figures_hold_for_their_period_only(lab):
    results = []
    for day in ("2025-03-18", "2025-03-20"):
        lab.titre(when=f"{day} 08:00")
        results.append(lab.approved(when=f"{day} 09:00"))
    confirm(lab, lab.burette.calibrations.get(), first="2025-03-19", uncertainty="0.2")
    assert [not examine(fresh(r)).stands for r in results] == [False, True]
    lab.titre()
    assert lab.result().calculation.budget.lines[2].u == approx(0.1)


def test_a_method_version_is_put_right_by_another(lab):
    lab.titre()
    old = lab.result()
    confirm(
        lab, old.version, version=publish(lab, changed("total-iron", limits=[{"value": "0.3"}]))
    )
    assert (fresh(old).status, Result.objects.get(replaces=old).statement) == (
        "superseded",
        "(64.77 ± 0.26) %",
    )


def test_a_correction_does_not_slip_out_of_the_hold(lab):
    lab.titre()
    old = lab.approved()
    record = confirm(lab, lab.crm, by=lab.manager)
    new = correct_result(result=old, entry=Entry.of(old), by=lab.analyst, reason="same")
    with pytest.raises(ValidationError, match="on hold"):
        lab.approve(new)
    with pytest.raises(ValidationError, match="Approve or withdraw"):
        services.close(record=record, by=lab.manager, cause="x", action="y")


def test_a_managers_figures_wait_for_the_metrologist(lab):
    lab.titre()
    old = lab.approved()
    record = confirm(lab, lab.titrant, by=lab.manager, strength="1")
    assert not old.replacements.exists()
    for _twice in range(2):
        record = services.recalculate(record=record, by=lab.metrologist)
    assert old.replacements.count() == len(fresh(lab.titrant).errata) == 1
