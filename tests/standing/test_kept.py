"""Kept rows: they never differ from fresh ones, and routine work leaves the others alone."""

from datetime import timedelta

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labuncert.bench import kept
from labuncert.bench.models import Result

from ..lab import expanded, fresh
from .lists import Lists
from .shift import BAD, today


def made(*results):
    """The results for which a copy has to be made now."""
    missing = []
    samples = {result: result.sample_id for result in results}
    kept.kept("test", samples, lambda keys: missing.extend(keys) or keys)
    return missing


def test_kept_rows_follow_each_change_in_each_language(charted):
    lists, titre = Lists(charted), charted.shift_titre
    result, _document = charted.certified("09:00")
    waiting, seen = charted.measure("09:30"), []
    for change in (
        lambda: None,
        lambda: charted.control("10:00", BAD),
        lambda: charted.lift(),
        lambda: charted.approve_because(fresh(waiting)),
        lambda: charted.certificate(fresh(waiting)),
        lambda: charted.change_sample(result.sample, code="OTHER"),
        lambda: charted.mend(charted.burette, expanded("0.3", "cm³")),
        lambda: charted.withdraw(titre),
    ):
        change()
        seen += map(tuple, lists.require_fresh(("en", "uk")))
    assert len(set(seen)) == len(seen)


def test_routine_work_drops_only_its_own_sample_and_a_control_drops_all(charted):
    first, second = charted.measure("08:00"), charted.measure("08:30")
    assert made(first, second) == [first, second]
    charted.certified("09:00")
    assert made(first, second) == []
    charted.approve_because(second)
    assert made(first, second) == [second]
    control = charted.control("10:00", BAD)
    assert made(first, second) == [first, second]
    charted.change_sample(control.sample, code="OTHER")
    assert made(first, second) == [first, second]


def test_a_new_day_and_a_change_that_was_rolled_back_drop_the_copies(charted, time_machine):
    result = charted.measure("08:00")
    with transaction.atomic():
        charted.withdraw(result)
        made(result)
        transaction.set_rollback(True)
    charted.measure("09:00")
    assert (made(result), made(result)) == ([result], [])
    time_machine.move_to(timezone.now() + timedelta(days=1))
    assert made(result) == [result]


def test_a_copy_that_is_overtaken_while_it_is_made_is_not_kept(charted):
    result, other = charted.measure("08:00"), charted.measure("09:00")

    def make(keys):
        charted.withdraw(result)
        made(other)
        return keys

    kept.kept("test", {result: result.sample_id}, make)
    assert made(result) == [result]


def test_the_copies_used_longest_ago_make_room(charted, monkeypatch):
    monkeypatch.setattr(kept, "MOST_COPIES", 2)
    first, second, third = (charted.measure(clock) for clock in ("08:00", "09:00", "10:00"))
    for result in (first, second, first, third):
        made(result)
    assert made(first, second, third) == [second]


def test_a_refused_form_shows_its_ticks_to_nobody_else(charted):
    result, client = charted.measure("08:00"), charted.client("manager")
    charted.measure("09:00")
    client.get("/review/")
    refused = client.post("/review/", {"results": f"{result.pk}:{result.revision}"})
    assert refused.text.count(" checked>") == 1
    assert " checked>" not in client.get("/review/").text


def test_a_failed_controls_row_names_a_result_that_it_comes_to_hold(charted, time_machine):
    time_machine.move_to(today("12:00"))
    lists = Lists(charted, ["/worksheet/total-iron/"])
    charted.control("08:00", BAD)
    assert "Results that it holds: 0." in lists.read()[0]
    charted.measure("09:00")
    assert "Results that it holds: 1." in lists.read()[0]


def test_lists_do_not_write(charted):
    lists = Lists(charted)
    lists.read()
    charted.measure("08:00")
    with CaptureQueriesContext(connection) as queries:
        lists.read()
    assert Result.objects.exists()
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
