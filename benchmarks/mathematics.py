"""A budget, a chain, a curve and a Monte Carlo check, beside other tools."""

import math
import subprocess
import sys
from typing import Any

from labuncert.metrology import chain, curve
from labuncert.metrology.budget import Budget, Input, evaluate
from labuncert.metrology.combination import coverage_factor
from labuncert.metrology.formula import parse
from labuncert.metrology.monte_carlo import simulate

from .timing import medians, report

T, U_T, DOF_T = 0.0103212356174, 9.951403569e-06, 407.3951
VS, M, U_VS, U_M, U_R = (31.50, 31.40), (0.5011, 0.5012), 0.013, 0.000085, 0.4 / 2.77
MEAN_VS, MEAN_M, P, TRIALS = 31.45, 0.50115, 0.9545, 1_000_000
FORMULA = parse("100*T*Vs/M")

# From the titre to iron on the dry basis. Each input is its value, its u and any ν.
CHAIN_INPUTS: dict[str, tuple[float, float, float]] = {
    "A": (62, 0.05, math.inf),
    "m": (0.50247, U_M, math.inf),
    "V": (30.183, U_VS, math.inf),
    "r_T": (0, 2.63e-6, 2),
    "Vs": (MEAN_VS, U_VS, math.inf),
    "M": (MEAN_M, U_M, math.inf),
    "r": (0, U_R, math.inf),
    "W": (0.51, 0.01, 1),
}
CHAIN = [
    ("T", parse("A*m/(100*V) + r_T")),
    ("X", parse("100*T*Vs/M + r")),
    ("dry", parse("X*100/(100 - W)")),
]
# Cadmium, from example A5 of the Eurachem/CITAC guide.
STANDARDS = [x for x in (0.1, 0.3, 0.5, 0.7, 0.9) for _replicate in range(3)]
SIGNALS = [x / 1000 for x in (28, 29, 29, 84, 83, 81, 135, 131, 133, 180, 181, 183, 215, 230, 216)]
READINGS = [0.0712, 0.0716]


def ours() -> Budget:
    """The sample's budget, by labuncert."""
    inputs = {"T": Input(T, U_T, DOF_T), "Vs": Input(VS, U_VS), "M": Input(M, U_M)}
    return evaluate(FORMULA, inputs, repeatability_limit=0.4)


def gtc() -> float:
    """The sample's U in %, by GTC, with each input's contribution worked out too."""
    from GTC import reporting, ureal

    inputs = ureal(T, U_T, DOF_T), ureal(MEAN_VS, U_VS), ureal(MEAN_M, U_M), ureal(0, U_R)
    y = 100 * inputs[0] * inputs[1] / inputs[2] + inputs[3]
    for item in inputs:
        reporting.u_component(y, item)
    return float(reporting.k_factor(y.df, 100 * P) * y.u)


def our_chain() -> float:
    """The last step's U, by labuncert. Every step gets its U and its contributions."""
    inputs = {name: Input(*figures) for name, figures in CHAIN_INPUTS.items()}
    return chain.evaluate(inputs, CHAIN)[-1].U


def gtc_chain() -> float:
    """The same, by GTC."""
    from GTC import reporting, ureal

    A, m, V, r_T, Vs, M, r, W = inputs = [ureal(*figures) for figures in CHAIN_INPUTS.values()]
    T = A * m / (100 * V) + r_T
    X = 100 * T * Vs / M + r
    for y, count in ((T, 4), (X, 7), (X * 100 / (100 - W), 8)):
        for item in inputs[:count]:
            reporting.u_component(y, item)
        U = reporting.k_factor(y.df, 100 * P) * y.u
    return float(U)


def our_curve() -> float:
    """The U of a sample that is read off a newly fitted line, by labuncert."""
    line = curve.fit(STANDARDS, SIGNALS)
    sample = line.invert(sum(READINGS) / len(READINGS), len(READINGS))
    return coverage_factor(P, line.dof) * sample.u


def gtc_curve() -> float:
    """The same, by GTC."""
    from GTC import reporting, type_a

    sample = type_a.line_fit(STANDARDS, SIGNALS).x_from_y(READINGS)
    return float(reporting.k_factor(sample.df, 100 * P) * sample.u)


def suncal_model() -> Any:
    """The sample's model in Suncal."""
    import suncal

    model = suncal.Model("Y = 100*T*Vs/M + R")
    model.var("T").measure(T).typeb(dist="t", std=U_T, df=DOF_T)
    for name, value, u in (("Vs", MEAN_VS, U_VS), ("M", MEAN_M, U_M), ("R", 0, U_R)):
        model.var(name).measure(value).typeb(std=u)
    return model


def metrolopy_model() -> Any:
    """The sample's result as a MetroloPy quantity."""
    from metrolopy import gummy

    y = 100 * gummy(T, U_T, dof=DOF_T) * gummy(MEAN_VS, U_VS) / gummy(MEAN_M, U_M) + gummy(0, U_R)
    y.p, y.cimethod = P, "symmetric"
    return y


def budgets() -> None:
    """Report the speed of one budget, beside GTC and Suncal."""
    model = suncal_model()
    jobs = {"ours": lambda: ours().U, "GTC": gtc}
    slow = {"Suncal": lambda: model.calculate_gum().expand(conf=P)}
    for name, job in (jobs | slow).items():
        assert abs(job() - 0.32) < 0.001, name
    times = medians(jobs, 15, 300) | medians(slow, 15)
    for name, target in (("GTC", 2), ("Suncal", 100)):
        detail = f"{times['ours'] * 1e6:.0f} µs against {times[name] * 1e6:.0f} µs"
        report(
            f"One budget: times as fast as {name}", times[name] / times["ours"], "≥", target, detail
        )


def chains_and_curves() -> None:
    """Report the speed of a chain and of a curve, beside GTC."""
    works = ("A chain of three steps", our_chain, gtc_chain), ("A curve", our_curve, gtc_curve)
    for work, own, other in works:
        assert math.isclose(own(), other(), rel_tol=1e-4), work
        times = medians({"ours": own, "GTC": other}, 15, 200)
        detail = f"{times['ours'] * 1e6:.0f} µs against {times['GTC'] * 1e6:.0f} µs"
        report(f"{work}: times as fast as GTC", times["GTC"] / times["ours"], "≥", 2, detail)


def trials() -> None:
    """Report the speed of a million trials, beside MetroloPy and Suncal."""
    model, y = suncal_model(), metrolopy_model()

    def metrolopy() -> tuple[float, float]:
        y.sim(TRIALS)
        return y.usim, y.cisim[0]

    def suncal() -> tuple[float, float]:
        simulation = model.monte_carlo(TRIALS)
        return simulation.uncertainty["Y"], simulation.expand(conf=P).low

    def own() -> tuple[float | None, float]:
        simulation = simulate(ours(), TRIALS, 1)
        return simulation.u, simulation.low

    jobs = {"ours": own, "MetroloPy": metrolopy, "Suncal": suncal}
    for name, job in jobs.items():
        assert abs(job()[1] - 64.4516) < 0.005, name
    times = medians(jobs, 11)
    detail = ", ".join(f"{name} {seconds * 1e3:.0f} ms" for name, seconds in times.items())
    ratio = min(times["MetroloPy"], times["Suncal"]) / times["ours"]
    report("A million trials: times as fast as the faster", ratio, "≥", 1.5, detail)


def memory() -> None:
    """Report the peak memory of ten million trials."""
    script = (
        "from benchmarks.mathematics import *; simulate(ours(), 10**7, 1, histogram=True);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6
    report("Ten million trials: peak MB of the process", peak, "≤", 300)


def main() -> None:
    """Run the benchmarks of the mathematics."""
    budgets()
    chains_and_curves()
    trials()
    memory()


if __name__ == "__main__":
    main()
