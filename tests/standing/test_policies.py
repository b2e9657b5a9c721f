"""A control each shift or every so many samples, and a second person to publish."""

import pytest
from django.core.exceptions import PermissionDenied

from labuncert.methods import services as methods
from labuncert.quality.control.services import register_control
from labuncert.studies.validation.services import approve_study

from ..api.calling import Caller
from ..lab import fresh
from ..methods.defining import changed
from ..reading import page_text
from ..studies import test_validation
from .lists import Lists
from .shift import GOOD, WARNING, doubts, refused, rows

NO_CONTROL, OVERDUE = "query no-control-in-shift", "query control-overdue"


def test_a_shift_needs_its_own_control_before_or_after(charted):
    before_policy = charted.measure("09:00")
    charted.configure(control_each_shift=True)
    night, day = charted.measure("07:59"), charted.measure("08:00")
    assert doubts(before_policy, night, day) == ["", NO_CONTROL, NO_CONTROL]
    control = charted.control("17:00", WARNING)
    assert doubts(night, day) == [NO_CONTROL, ""]
    # Other shift times would put both into that control's shift.
    charted.configure(shift_starts="06:00, 18:00")
    charted.configure(control_each_shift=False)
    assert doubts(night, day) == [NO_CONTROL, ""]
    charted.withdraw(control)
    assert doubts(day) == NO_CONTROL


def test_an_unfinished_control_does_not_count(charted):
    charted.configure(control_each_shift=True)
    result = charted.measure("09:00")
    charted.control("10:00", "30.00")
    assert doubts(result) == NO_CONTROL


def test_samples_are_counted_in_order_of_measurement(shift):
    shift.configure(control_every=2)
    shift.control("08:00", GOOD)
    second, third = shift.measure("09:10"), shift.measure("09:20")
    lists = Lists(shift)
    lists.read()
    first = shift.measure("09:00")
    lists.require_fresh()
    shift.control("10:00", GOOD)
    assert doubts(first, second, third, shift.measure("10:10")) == ["", "", OVERDUE, ""]
    lists.read()
    shift.correct(first, clock="10:20")
    lists.require_fresh()
    assert doubts(third) == ""


def test_a_correction_is_no_further_sample_and_switching_resets_no_count(shift):
    shift.configure(control_every=2)
    [first] = shift.approve(shift.measure("09:00"))
    correction = shift.correct(first, "31.60 31.62")
    assert doubts(correction, shift.measure("09:00")) == ["", ""]
    shift.configure(control_every=None)
    shift.configure(control_every=2)
    assert doubts(shift.measure("09:00")) == OVERDUE


def test_no_control_is_asked_for_before_a_crm_certifies_the_quantity(lab, plant):
    lab.configure(control_each_shift=True)
    plant.xrf(sample := lab.sample())
    silica = sample.results.filter(method__code="xrf").exclude(variant=lab.crm.name).first()
    assert doubts(silica) == ""
    lab.add_crm("XRF", silica.component, "5", "0.1")
    plant.xrf(later := lab.sample())
    assert doubts(silica, later.results.get(variant=silica.variant)) == ["", NO_CONTROL]


def test_the_analyst_is_told_in_time(shift):
    def told(path="/worksheet/total-iron/"):
        return page_text(shift.client("analyst").get(path))

    shift.configure(control_each_shift=True, control_every=2)
    shift.titre(*rows("30.00 30.01 29.99"))
    assert "This shift has no control yet" in told()
    assert "This shift has no control yet" not in told("/")
    shift.result()
    assert "Samples left before a control is due: 1." in told()
    shift.result()
    assert "Run a control before the next sample" in told("/")
    sample = register_control(method=shift.method, crm=shift.crm, by=shift.analyst)
    shift.result(*rows(GOOD), sample=sample)
    assert "Samples left before a control is due: 2." in told()
    assert "This shift has no control yet" not in told()


def test_no_author_of_a_draft_publishes_it(lab):
    other, definition = lab.add_user("other", "metrologist"), changed("soda-iron")
    draft = methods.import_definition(definition=definition, by=lab.metrologist)
    with pytest.raises(PermissionDenied):
        methods.publish(version=draft, by=lab.manager, reason="Checked")
    lab.configure(second_person_publishes=True, allow_self_approval=True)
    draft = methods.save_draft(definition=definition, method=fresh(draft.method), by=other)
    url = f"/methods/versions/{draft.pk}/publish/"
    for author in (lab.metrologist, other):
        answer = Caller(author).send(f"method-versions/{draft.pk}/publish", {"reason": "Mine"})
        assert "another metrologist or a manager" in answer.json()["error"]
        assert url not in lab.client(author).get(draft.get_absolute_url()).text
    form = {"reason": "Checked", "revision": draft.revision}
    assert "You worked on" in page_text(lab.client(other).post(url, form))
    assert str(draft) in page_text(lab.client("manager").get("/"))
    lab.client("manager").post(url, form)
    assert fresh(draft).status == "published"


def test_those_behind_a_study_are_authors_of_its_draft(lab):
    lab.configure(second_person_publishes=True)
    study = test_validation.start(lab)
    study = test_validation.summaries(lab, study, "precision", ("0.1", 20), ("0.11", 20))
    study = test_validation.adopt(lab, study, {"limit": "0.3"})
    draft = approve_study(work=study, signature=lab.signature).version
    with refused("You worked on"):
        methods.publish(version=draft, by=lab.metrologist, reason="Validated")
    assert methods.publish(version=draft, by=lab.manager, reason="Validated").published_at
