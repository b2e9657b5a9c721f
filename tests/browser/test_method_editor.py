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
    fill(page, {"name": "Hydrochloric acid", "code": "hcl", "has_titre": True})
    burette = {"instrument": "burette"}
    stage(
        page,
        "standardisation",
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
    fill(page, {"standardisation-formula": "10*m*P/(M*V)"})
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
