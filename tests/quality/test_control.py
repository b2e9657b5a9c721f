import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.held import results_of
from labuncert.bench.models import Hold
from labuncert.bench.services.holds import lift_hold
from labuncert.bench.standing import examine
from labuncert.quality.control import services
from labuncert.quality.control.series import XChart
from labuncert.quality.models import ControlLimits

from ..lab import DISAGREEING, at, fresh
from ..reading import page_text

# Volumes for 0.5 g that give about 62.00, 62.24 and 62.55 %. σ is 0.1.
GOOD, WARNING, ACTION = "30.035", "30.15", "30.30"


def set_limits(lab, start="2025-01-01 00:00", estimate=None, **figures):
    figures = figures or {"centre": "62", "sigma": "0.1"}
    limits = ControlLimits(
        method=lab.method, crm=lab.crm, valid_from=at(start), basis="x", **figures
    )
    return services.set_limits(limits=limits, by=lab.metrologist, estimate=estimate)


@pytest.fixture
def control(lab):
    set_limits(lab)
    lab.titre()
    lab.titre(when="2025-03-18 08:00")

    def run(volume, **more):
        sample = services.register_control(method=lab.method, crm=lab.crm, by=lab.analyst)
        return lab.result(*[f"0.5 {volume}"] * 2, sample=sample, **more)

    return run


def held(*results):
    return [bool(examine(fresh(result)).holds) for result in results]


def lift(lab, hold):
    return lift_hold(hold=fresh(hold), by=lab.manager, cause="Damp CRM", action="Dried it")


def test_a_hold_runs_from_the_last_good_control_until_control_is_regained(lab, control):
    before = lab.result()
    control(GOOD)
    approved = lab.approved()
    bad = control(ACTION, submit=False)
    during = lab.result()
    control(WARNING)
    still = lab.result()
    control(GOOD)
    later = lab.result()
    assert held(before, approved, bad, during, still, later) == [
        False,
        True,
        False,
        True,
        True,
        False,
    ]
    hold = Hold.objects.get()
    assert set(results_of(hold)) == {approved, during, still}
    for release in (lambda: lab.approve(during), lambda: lab.certificate(approved)):
        with pytest.raises(ValidationError, match=f"on hold {hold}"):
            release()
    with pytest.raises(ValidationError, match="Record this"):
        lift_hold(hold=hold, by=lab.manager, cause="", action="x")
    lift(lab, hold)
    assert lab.certificate(approved, *lab.approve(during)).number


def test_two_of_three_reaches_back_past_the_first_warning(lab, control):
    control(GOOD)
    early = lab.result()
    control(WARNING)
    assert held(early) == [False]
    control(WARNING)
    assert held(early) == [True]


def test_lifting_early_still_holds_new_results(lab, control):
    control(GOOD)
    old = lab.result()
    control(ACTION)
    lift(lab, Hold.objects.get())
    assert held(old, lab.result()) == [False, True]


def test_a_good_control_ends_an_empty_follow_up_hold(lab, control):
    control(ACTION)
    lift(lab, Hold.objects.get())
    control(GOOD)
    assert [hold.status for hold in Hold.objects.all()] == ["lifted"] * 2


def test_a_control_entered_late_holds_only_its_own_stretch(lab, control):
    control(GOOD, when="2025-03-18 09:00")
    control(GOOD, when="2025-03-18 15:00")
    results = [lab.result(when=f"2025-03-18 {hour}:00") for hour in ("08", "10", "14", "16")]
    control(ACTION, when="2025-03-18 12:00")
    assert held(*results) == [False, True, True, False]


def test_each_point_is_judged_by_the_limits_of_its_day(lab, control):
    old = control(WARNING, when="2025-03-18 09:00")
    set_limits(lab, "2025-06-01 00:00", centre="62", sigma="0.05")
    control(WARNING)
    assert [point.out_of_control for point in XChart(lab.method, lab.crm).points()] == [False, True]
    client, url = lab.client("auditor"), f"/charts/method/total-iron/{lab.crm.pk}/"
    assert "Out of control in this period" in page_text(client.get(url))
    that_day = client.get(url, {"since": "2025-03-18", "until": "2025-03-18"})
    assert "In control in this period" in page_text(that_day)
    assert f'<a href="{old.get_absolute_url()}" tabindex' in that_day.text


def test_limits_from_a_baseline(lab, control):
    for volume in ("30.00", "30.00", "30.05", "30.10", "30.10"):
        control(volume)
    limits = set_limits(lab, "2025-06-01 00:00", "sd", centre="")
    per_ml = 100 * 0.0103212356 / 0.5
    assert [float(x) for x in limits.figures] == approx([30.05 * per_ml, 0.05 * per_ml], abs=1e-4)


def test_the_range_chart_only_warns(lab, control):
    lab.result(*DISAGREEING)
    page = lab.client("auditor").get("/charts/method/total-iron/")
    [(point, _signals)] = page.context["rows"]
    assert (float(point.action[1]), point.signals) == (approx(3.686 * 0.4 / 2.77), ["action"])
    assert not Hold.objects.exists()
