from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from labuncert.bench.models import Result, Sample
from labuncert.bench.services.samples import register_samples
from labuncert.core.errors import Refused
from labuncert.core.models import AuditEntry


def at_once(*jobs):
    def run(job):
        try:
            return job()
        except Refused as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def test_two_people_register_15_samples_each(live_lab):
    def register(prefix):
        return lambda: [
            register_samples(codes=[f"{prefix}{n}"], by=live_lab.analyst) for n in range(15)
        ]

    at_once(register("A"), register("B"))
    numbers = sorted(int(sample.number[-4:]) for sample in Sample.objects.all())
    assert numbers == list(range(1, 31))
    entries = list(AuditEntry.objects.all())
    assert [e.previous_hash for e in entries[1:]] == [e.hash for e in entries[:-1]]


def test_one_of_several_entries_for_a_sample_wins(live_lab):
    live_lab.titre()
    sample = live_lab.sample()
    outcomes = at_once(*[lambda: live_lab.result(sample=sample)] * 4)
    assert sum(isinstance(outcome, Refused) for outcome in outcomes) == 3
    assert Result.objects.count() == 1


def test_document_numbers_have_no_gaps(live_lab):
    live_lab.titre()
    good, unapproved = live_lab.approved(), live_lab.result()
    outcomes = at_once(*(lambda r=r: live_lab.certificate(r) for r in [good, unapproved] * 4))
    assert sorted(document.number[-1] for document in outcomes[::2]) == list("1234")
