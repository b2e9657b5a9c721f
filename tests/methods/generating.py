"""Random methods, certificates and readings, from a seed."""

import random
from dataclasses import dataclass, replace
from decimal import Decimal

from labuncert.methods.calculation import Portion, Source
from labuncert.methods.definition import FORMAT, Definition
from labuncert.methods.evaluation import evaluate
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.characterisation import Conversion, Response
from labuncert.metrology.distributions import Distribution

FORMULAS = ("a", "a*b", "a - b", "a/b", "a + b*c", "(a - b)*c", "sqrt(a)*b/c", "(a - 20)^2 + b")
RESPONSE = Response(
    Conversion(typed=(Decimal(20), Decimal("0.1"), Decimal(7), Decimal(900))),
    *map(Decimal, (0, 100, "0.1", 20)),
    influence_unit="",
    influence_deviation=Decimal(2),
    nonlinearity=Decimal("0.002"),
)


@dataclass(frozen=True)
class Case:
    definition: Definition
    portions: list[Portion]
    sources: dict[str, Source]

    def calculate(self, **rules):
        readings = {"portions": self.portions, "parameters": {}, "sources": self.sources}
        return evaluate(self.definition, "determination", **readings, **rules)

    def worse(self, key, factor):
        """With the uncertainty that one certificate states multiplied."""
        old = self.sources[key].statement
        table = tuple((x, U * factor) for x, U in old.table)
        new = replace(old, a=old.a * factor, b=old.b * factor, table=table)
        source = self.sources[key].model_copy(update={"statement": new})
        return replace(self, sources=self.sources | {key: source})


def figure(rng, low, high):
    return Decimal(f"{rng.uniform(low, high):.3f}")


def certificate(rng):
    size = figure(rng, 0.002, rng.choice([0.02, 0.5, 3]))
    shape = rng.choice(
        [
            {"a": size, "k": Decimal(rng.choice([1, 2, 3]))},
            {"a": size, "k": Decimal(2), "dof": Decimal(rng.choice([2, 9]))},
            {"a": size, "b": size / 50, "k": Decimal(2)},
            {"table": ((Decimal(0), size), (Decimal(100), 3 * size)), "k": Decimal(2)},
            {"a": size, "kind": "tolerance", "distribution": Distribution.RECTANGULAR},
        ]
    )
    if rng.random() < 0.4:
        shape["apply_corrections"] = corrected = rng.random() < 0.4
        points = (0, 100) if corrected else (10, 30)
        shape["errors"] = tuple((Decimal(x), figure(rng, -0.3, 0.3)) for x in points)
    return StatedUncertainty("", **shape)


def case(seed):
    rng = random.Random(seed)
    formula, count = rng.choice(FORMULAS), rng.choice([1, 2, 2, 3])
    instruments = [certificate(rng), certificate(rng), StatedUncertainty("", response=RESPONSE)]
    inputs, sources, columns = [], {}, {}
    for symbol in (name for name in "abc" if name in formula):
        origins = ["reading", "reading", "typed"] + ["parameter", "constant"] * (symbol != "a")
        item = {"symbol": symbol, "name": symbol, "source": rng.choice(origins)}
        level = rng.choice([Decimal(20), figure(rng, 1, 40)])
        if item["source"] == "reading":
            n = rng.choice([0, 0, 0, 1, 1, 2])
            item["instrument"] = f"kind {n}"
            sources[symbol] = Source(record=f"c:{n}", label=f"I{n}", statement=instruments[n])
            if n == 2 and "b" in formula and symbol == "a":
                item["influence"] = "b"
        elif rng.random() < 0.5:
            item["uncertainty"] = {"value": rng.choice(["0", "0.05"])}
        if item["source"] in ("reading", "typed"):
            scatter = rng.choice([0, 0, 0.05])
            columns[symbol] = [str(level + figure(rng, 0, scatter)) for _ in range(count)]
        else:
            item["value"] = str(level)
        inputs.append(item)
    stage = {"symbol": "Y", "name": "Y", "formula": formula, "inputs": inputs, "portions": count}
    levels = [{"from": "0", "to": "30", "value": rng.choice(["0.1", "0.7"])}]
    for chance, more in (
        (0.3, {"repeatability": "limit", "limits": [{"value": "50"}]}),
        (0.2, {"components": [{"symbol": "d", "name": "d", "levels": levels}]}),
        (0.3, {"validated": {"kind": rng.choice(["error-bound", "expanded"]), "levels": levels}}),
    ):
        stage |= more if rng.random() < chance else {}
    method = {"format": FORMAT, "code": "own", "name": "Own", "determination": stage}
    method |= {"coverage_factor": "2"} if rng.random() < 0.4 else {}
    portions = [
        Portion(readings={s: column[n] for s, column in columns.items()}) for n in range(count)
    ]
    return Case(Definition.read(method), portions, sources)
