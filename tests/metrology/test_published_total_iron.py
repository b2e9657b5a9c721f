"""Diadiura et al. (2025), Tables 3, 4, 6 and 7."""

from pytest import approx

from labuncert.metrology.budget import Input, evaluate
from labuncert.metrology.formula import parse
from labuncert.metrology.rounding import Reported, report


def titre():
    inputs = {
        "A": Input(62, u=0.05),
        "m": Input((0.5018, 0.5030, 0.5026), u=0.000085),
        "V": Input((30.15, 30.20, 30.20), u=0.013),
    }
    return evaluate(parse("A*m/(100*V)"), inputs)


def sample(**options):
    evaluated = titre()
    inputs = {
        "T": Input(evaluated.value, evaluated.u, evaluated.dof),
        "M": Input((0.5011, 0.5012), u=0.000085),
        "Vs": Input((31.50, 31.40), u=0.013),
    }
    return evaluate(parse("100*T*Vs/M"), inputs, repeatability_limit=0.4, **options)


def test_table_4():
    evaluated = titre()
    assert evaluated.value == approx(0.0103212, abs=5e-8)
    contributions = [evaluated.inputs[name].contribution for name in "mAV"]
    assert contributions == approx([1.75e-6, 8.32e-6, -4.45e-6], abs=5e-9)
    assert (evaluated.u_b, evaluated.u_r, evaluated.u) == approx(
        (9.596e-6, 2.6341e-6, 9.9514e-6), rel=5e-5
    )
    assert (int(evaluated.dof), round(evaluated.k, 3)) == (407, 2.006)
    assert evaluated.U == approx(1.996e-5, abs=5e-9)


def test_table_7():
    evaluated = sample()
    contributions = [evaluated.inputs[name].contribution for name in ("T", "Vs", "M")]
    assert contributions == approx([0.06245, 0.02677, -0.01099], abs=5e-6)
    assert (evaluated.value, evaluated.u_b, evaluated.u_r, evaluated.u) == approx(
        (64.7716, 0.06883, 0.1444, 0.1600), abs=5e-5
    )
    assert report(evaluated.value, evaluated.U) == Reported("64.77", "0.32")


def test_the_mass_sensitivity_is_exact_where_the_paper_prints_129_29():
    # −100 · 0.0103212 · 31.45 / 0.50115²
    assert sample().inputs["M"].sensitivity == approx(-129.246, abs=5e-4)


def test_the_printed_p_of_095_would_give_031():
    evaluated = sample(p=0.95)
    assert report(evaluated.value, evaluated.U).U == "0.31"
