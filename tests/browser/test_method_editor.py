import pytest

from labuncert.methods.models import Method

from .steps import fill, press, register, sees, type_readings

pytestmark = pytest.mark.standalone


def stage(page, name, fields, inputs):
    fill(page, {f"{name}-{key}": value for key, value in fields.items()})
    for n, (symbol, title, unit, source, more) in enumerate(inputs):
        if n:
            page.locator(f"[data-rows={name}-inputs] [data-add-row]").click()
        row = {"symbol": symbol, "name": title, "unit": unit, "source": source} | more
        fill(page, {f"{name}-inputs-{n}-{key}": value for key, value in row.items()})


def test_naoh_against_phthalate_and_an_hcl_titration_with_no_code(live_lab, sign_in):
    live_lab.add_crm("KHP", "Potassium hydrogen phthalate", "100", "0.05")
    live_lab.titrant = live_lab.add_titrant("NaOH")
    page = sign_in("metrologist")
    page.goto("/methods/")
    press(page, "New method")
    fill(page, {"name": "Hydrochloric acid", "code": "hcl"})
    add(page, "Add a titre")
    burette = {"instrument": "burette"}
    stage(
        page,
        "shared-0",
        {"name": "NaOH", "symbol": "c", "unit": "mol/l", "formula": "10*m*P/(M+V)", "portions": 3},
        [
            ("m", "Mass", "g", "reading", {"instrument": "balance", "trial": "0.3888"}),
            (
                "P",
                "Purity",
                "%",
                "crm",
                {"component": "Potassium hydrogen phthalate", "trial": "100"},
            ),
            (
                "M",
                "Molar mass",
                "g/mol",
                "constant",
                {"value": "204.2212", "uncertainty": "0.0038"},
            ),
            ("V", "Volume", "ml", "reading", burette | {"trial": "18.64", "trial_u": "0.013"}),
        ],
    )
    stage(
        page,
        "determination",
        {"name": "HCl", "symbol": "a", "unit": "mol/l", "formula": "c*Vt/Va"},
        [
            ("c", "NaOH", "mol/l", "titre", {}),
            ("Vt", "Titrant", "ml", "reading", burette),
            ("Va", "Aliquot", "ml", "constant", {"value": "15", "uncertainty": "0.011"}),
        ],
    )
    sees(page, "at character 10: The two sides of this “+” have different units")
    fill(page, {"shared-0-formula": "10*m*P/(M*V)"})
    # 10 · 0.3888 · 100/(204.2212 · 18.64), and 2 · 0.013/18.64 of it.
    sees(page, "(0.10214 ± 0.00014) mol/l")
    press(page, "Save as a draft")
    press(page, "Publish")
    fill(page, {"reason": "Tried against the guide"})
    press(page, "Publish")
    sees(page, "In force")

    page = sign_in("analyst")
    page.goto("/titres/new/hcl/")
    type_readings(page, *["0.3888 18.64"] * 3)
    fill(page, {"titrant": live_lab.titrant.pk})
    press(page, "Save the titre")
    register(page, "ACID-1", Method.objects.get(code="hcl"))
    type_readings(page, "14.89", "14.89")
    press(page, "Save and submit")
    # 0.102136 · 14.89/15. The relative u of m, P, M, V, Vt and Va are
    # 2.19, 2.5, 0.19, 6.97, 8.73 and 7.33 × 10⁻⁴, which combine to 13.8 × 10⁻⁴.
    sees(page, "(0.10139 ± 0.00028) mol/l")
    sees(page, "Shares of the variance")


def add(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def start(page, name, code):
    page.goto("/methods/new/")
    fill(page, {"name": name, "code": code})


def test_a_dry_basis_a_curve_and_two_outputs_with_no_code(live_lab, sign_in):
    page = sign_in("metrologist")
    start(page, "Dry iron", "dry")
    iron = {"link": "total-iron/", "trial": "60", "trial_u": "0.12"}
    water = {"link": "moisture-portion/", "trial": "20", "trial_u": "0.12"}
    stage(
        page,
        "determination",
        {"name": "Dry iron", "symbol": "Y", "unit": "%", "formula": "X*100/(100 - W)"},
        [("X", "", "", "result", iron), ("W", "", "", "result", water)],
    )
    fill(page, {"determination-automatic": True, "determination-in_lot": "dry"})
    # 2·√((1.25·0.12)² + (0.9375·0.12)²) = 0.375
    sees(page, "(75.00 ± 0.38) %")
    press(page, "Save as a draft")
    sees(page, "for every sample that has its sources")

    start(page, "Silica", "silica")
    for button in (
        "Add a blank",
        "Add a curve",
    ):
        add(page, button)
    page.get_by_role("button", name="Remove the stage").first.click()
    signal = {"instrument": "photometer"}
    stage(
        page,
        "shared-1",
        {"name": "Silica", "symbol": "x", "unit": "mg", "formula": "m", "signal": "A"}
        | {"valid_hours": 8},
        [
            ("m", "Standard", "mg", "typed", {"uncertainty": "0", "trial": "1 2 3 4 5"}),
            ("A", "Absorbance", "", "reading", signal | {"trial": "0.101 0.198 0.3 0.402 0.499"}),
        ],
    )
    stage(
        page,
        "determination",
        {"name": "Silica", "symbol": "X", "unit": "mg", "formula": "x", "portions": 1},
        [
            ("x", "", "", "curve", {"signal": "A"}),
            ("A", "Absorbance", "", "reading", signal | {"trial": "0.3"}),
        ],
    )
    # The slope is 0.1 and s = √(10⁻⁵/3), so u = s/0.1·√(1 + 1/5) = 0.02, and k = 3.31 for ν = 3.
    sees(page, "(3.000 ± 0.066) mg")
    press(page, "Save as a draft")
    sees(page, "A straight line")

    start(page, "Two oxides", "oxides")
    stage(
        page,
        "determination",
        {"name": "Content", "symbol": "X", "unit": "%", "portions": 1, "several": True},
        [
            ("a", "Lime", "%", "typed", {"trial": "2"}),
            ("b", "Lead", "ppm", "typed", {"trial": "<5"}),
        ],
    )
    for n, (name, unit, formula) in enumerate([("Lime", "", "a"), ("Lead", "ppm", "b")]):
        add(page, "Add an output")
        output = {"name": name, "symbol": "X", "unit": unit, "formula": formula}
        fill(page, {f"outputs-{n}-{key}": value for key, value in output.items()})
    page.get_by_text("Range, limits and uncertainty").first.click()
    figure = {"way": "expanded", "levels-0-value": "5", "levels-0-relative": True}
    fill(page, {f"outputs-0-{key}": value for key, value in figure.items()})
    sees(page, "(2.00 ± 0.10) %")
    sees(page, "< 5 ppm")
    press(page, "Save as a draft")
    sees(page, "This concerns: Lead.")

    # The script fills the lists again, on loading and after a refusal, and must keep each choice.
    method = Method.objects.get(code="ferrous-oxide")
    page.goto(f"/methods/{method.pk}/edit/")
    fill(page, {"name": ""})
    press(page, "Save as a draft")
    fill(page, {"name": method.name})
    press(page, "Save as a draft")
    assert method.draft.definition == method.current.definition
