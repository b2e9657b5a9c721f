from ..methods.instruments import uncorrected_burette
from ..methods.test_reporting import magnetite, solution
from .steps import fill, press, sees


def test_a_certificate_proposes_correcting_and_offers_a_zero_point(live_lab, sign_in):
    lab, page = live_lab, sign_in("metrologist")
    solution(lab)
    burette = uncorrected_burette(lab)
    on = {"instruments": {"balance": lab.balance, "burette": burette}}
    page.goto(magnetite(lab, "0.5 10 0.1", "0.5 10 0.1", **on).get_absolute_url())
    sees(page, "would change this value by −0.15 %")

    page.goto(burette.certificate.get_absolute_url())
    press(page, "Correct readings for these errors")
    assert page.get_by_label("Add a zero point").is_checked()
    fill(page, {"reason": "Corrections are better"})
    press(page, "Save")
    sees(page, "Readings are corrected for these errors.")
    corrected = magnetite(lab, "0.5 10 0.1", "0.5 10 0.1", **on)
    # 3·((10 − 0.05) − (0.1 − 0.0005))
    assert corrected.calculation.reported.value == "29.55"
