"""Our sample, and the mean of a lot of such, prints as 65.12 %."""

from decimal import Decimal

from labuncert.bench.models import Customer, DifferenceLimit
from labuncert.bench.services.customers import save_difference_limit
from labuncert.quality.buyers.comparing import comparisons
from labuncert.quality.buyers.services import save_buyer_result
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.means import means
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import BuyerResult, Lot

from ..lab import fresh
from ..reading import page_text
from .shift import refused
from .test_customers import agree, change, merge, sold
from .test_documents import specify


def allow(shift, limit, name="Steelworks"):
    record = DifferenceLimit(customer=Customer.named(name), method=shift.method, limit=limit)
    return save_difference_limit(limit=record, by=shift.manager)


def theirs(shift, value, **subject):
    record = BuyerResult(method=shift.method, value=value, laboratory="Port", **subject)
    return save_buyer_result(result=record, by=shift.manager)


def verdict(subject):
    [item] = comparisons(fresh(subject))
    return item.difference, item.within_limit


def lot_for(shift, customer, samples_of=""):
    [result] = shift.approve(shift.measure("09:00", sample=sold(shift, samples_of)))
    lot = Lot(code=f"SHIP-{result.pk}", material=result.sample.material, customer=customer)
    return save_lot(lot=lot, parts=[(result.sample, "100")], by=shift.manager)


def test_a_buyers_result_is_judged_only_by_the_contract_and_follows_our_correction(shift):
    result = shift.measure("09:00", sample=sold(shift))
    sample = theirs(shift, "64.62", sample=result.sample).sample
    assert verdict(sample) == (None, None)
    shift.approve(result)
    assert verdict(sample) == (Decimal("-0.50"), None)
    assert "No limit on record" in page_text(shift.client("auditor").get(sample.get_absolute_url()))
    with refused("above zero"):
        allow(shift, "0")
    allow(shift, "0.5")
    assert verdict(sample) == (Decimal("-0.50"), True)
    # 62 · 31.61/30 = 65.33
    shift.approve(shift.correct(result, "31.60 31.62"))
    assert verdict(sample) == (Decimal("-0.71"), False)


def test_a_lot_is_judged_addressed_and_compared_by_its_customers_contract(shift):
    specify(shift, "Concentrate", "60")
    customer = agree(shift, lower="66").customer
    lots = lot_for(shift, customer), lot_for(shift, None, "Steelworks"), lot_for(shift, None)
    assert [means(lot)[0].judgement.decision for lot in lots] == ["fail", "fail", "pass"]
    for lot, name in ((lots[0], "Trader"), (lots[2], "Steelworks")):
        with refused("other limits"):
            issue_lot_certificate(lot=lot, customer=name, by=shift.manager)
    lot = lots[0]
    certificate = issue_lot_certificate(lot=lot, by=shift.manager)
    assert certificate.content["body"]["customer"] == "Steelworks"
    allow(shift, "0.5")
    theirs(shift, "65.40", lot=lot)
    change(shift, "Steel group")
    merge(shift, "Steelworks", "Steel group")
    assert (verdict(lot), shift.is_under_review(certificate)) == ((Decimal("0.28"), True), False)

    lot.customer = change(shift, "Trader")
    save_lot(lot=lot, parts=[(lot.samples.get(), "100")], by=shift.manager, reason="Resold")
    assert shift.is_under_review(certificate)
