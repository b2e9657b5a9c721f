"""A calibration curve in cells: its least-squares fit, and reading a signal off it."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from labuncert.methods.calculation import FittedCurve, Key
from labuncert.methods.curves import coefficient_key

from .grid import Grid, Live
from .terms import TermCell


class CurveCells(NamedTuple):
    """y = a + b·d + c·d², with d = x − `mean`, as other sheets name the cells.

    It is fitted in 1, d and q = d² − α·d − β, which are orthogonal over the standards. So their
    coefficients are independent errors. `norms` are their sums of squares.
    """

    mean: str
    lowest: str
    a: str
    b: str
    c: str
    alpha: str
    beta: str
    s: str
    dof: str
    norms: tuple[str, ...]

    def slope_at(self, y: str) -> str:
        """The formula for dy/dx where the curve gives y. Below a parabola's turn, the tangent's."""
        square = self._discriminant(y)
        return f"IF({square}>0,SIGN({self.b})*SQRT({square}),{self.b}+2*{self.c}*{self.lowest})"

    def x_at(self, y: str) -> str:
        """The formula for the x that gives y."""
        mean, low, a, b, c = self[:5]
        if len(self.norms) == 2:
            return f"({mean}+({y}-{a})/{b})"
        root = f"2*({y}-{a})/({b}+SIGN({b})*SQRT({self._discriminant(y)}))"
        tangent = f"{low}+({y}-{a}-{low}*({b}+{low}*{c}))/({b}+2*{c}*{low})"
        return f"({mean}+IF({self._discriminant(y)}>0,{root},{tangent}))"

    def terms(self, record: str, own: Key, x: str, slope: str, count: str) -> list[TermCell]:
        """What the coefficients, and the scatter of `count` readings, contribute to x."""
        d = f"({x}-{self.mean})"
        shapes = "1", d, f"({d}^2-{self.alpha}*{d}-{self.beta})"
        parts = {
            coefficient_key(record, n): f"(-{self.s}*{shapes[n]}/SQRT({norm})/{slope})"
            for n, norm in enumerate(self.norms)
        }
        parts[own] = f"{self.s}/SQRT({count})/ABS({slope})"
        return [TermCell(key, formula, self.dof, record) for key, formula in parts.items()]

    def _discriminant(self, y: str) -> str:
        return f"({self.b}^2+4*{self.c}*({y}-{self.a}))"


def fit(grid: Grid, stored: FittedCurve, points: list[tuple[str, str]], mean: str) -> CurveCells:
    """Write the fit through the cells of each standard's x and y. `mean` is the cell of x̄."""
    parabola = stored.degree == 2
    grid.add(_("Calibration curve"), heading=True)
    # The sums come first, and look down at the table that follows these rows and its heading.
    first = grid.row + (7 if parabola else 4) + 3
    y, d, q, e = (f"${c}${first}:${c}${first + len(points) - 1}" for c in "BCEF")
    alpha = beta = a2 = "0"
    norms = [grid.labelled("n", Live(f"COUNT({y})")), grid.labelled("Σd²", Live(f"SUMSQ({d})"))]
    a0 = grid.labelled("ȳ", Live(f"AVERAGE({y})"))
    a1 = grid.labelled("Σd·y/Σd²", Live(f"SUMPRODUCT({d},{y})/{norms[1]}"))
    if parabola:
        beta = f"({norms[1]}/{norms[0]})"
        alpha = grid.labelled("α = Σd³/Σd²", Live(f"SUMPRODUCT({d},{d},{d})/{norms[1]}"))
        norms.append(grid.labelled("Σq²", Live(f"SUMSQ({q})")))
        a2 = grid.labelled("Σq·y/Σq²", Live(f"SUMPRODUCT({q},{y})/{norms[2]}"))
    bend = "q = d² − α·d − Σd²/n" if parabola else None
    grid.add(None, "y", "d = x − x̄", "ŷ", bend, "y − ŷ", heading=True)
    for at, (x_cell, y_cell) in enumerate(points, first):
        grid.add(
            None,
            Live(y_cell),
            Live(f"{x_cell}-{mean}"),
            Live(f"{a0}+{a1}*C{at}" + (f"+{a2}*E{at}" if parabola else "")),
            Live(f"C{at}^2-{alpha}*C{at}-{beta}") if parabola else None,
            Live(f"B{at}-D{at}"),
        )
    dof = grid.labelled("ν", Live(f"{norms[0]}-{len(norms)}"))
    s = grid.labelled("s", Live(f"SQRT(SUMSQ({e})/{dof})"), stored.signal.unit)
    figures = {
        "min d": f"MIN({d})",
        "ŷ(x̄)": f"{a0}-{a2}*{beta}",
        "ŷ′(x̄)": f"{a1}-{a2}*{alpha}",
    }
    lowest, a, b = (grid.labelled(label, Live(formula)) for label, formula in figures.items())
    beta = grid.labelled("Σd²/n", Live(beta)) if parabola else beta
    grid.add("y = Σ bⱼ·xʲ", _("This workbook"), _("As stored"), heading=True)
    powers = {"b₀": f"{a}-{b}*{mean}+{a2}*{mean}^2", "b₁": f"{b}-2*{a2}*{mean}", "b₂": a2}
    for (label, formula), (value, _u) in zip(powers.items(), stored.coefficients, strict=False):
        grid.add(label, Live(formula), value)
    cells = mean, lowest, a, b, a2, alpha, beta, s, dof
    outside = [cell if cell == "0" else grid.outside(cell) for cell in cells]
    return CurveCells._make([*outside, tuple(map(grid.outside, norms))])
