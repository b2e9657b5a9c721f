"""The published sample's budget and Monte Carlo check, beside other tools."""

import subprocess
import sys
from typing import Any

from labuncert.metrology.budget import Budget, Input, evaluate
from labuncert.metrology.formula import parse
from labuncert.metrology.monte_carlo import simulate

from .timing import medians, report

T, U_T, DOF_T = 0.0103212356174, 9.951403569e-06, 407.3951
VS, M, U_VS, U_M, U_R = (31.50, 31.40), (0.5011, 0.5012), 0.013, 0.000085, 0.4 / 2.77
MEAN_VS, MEAN_M, P, TRIALS = 31.45, 0.50115, 0.9545, 1_000_000
FORMULA = parse("100*T*Vs/M")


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
    """Run the three benchmarks of the mathematics."""
    budgets()
    trials()
    memory()


if __name__ == "__main__":
    main()
