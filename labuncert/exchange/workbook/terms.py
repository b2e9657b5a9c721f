"""Elementary contributions in cells, added key by key as `methods.terms` adds them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _

from labuncert.methods.calculation import (
    Key,
    Source,
)

from .formulas import literal
from .grid import ENDLESS, Grid, Live


class TermCell(NamedTuple):
    """The formulas of a contribution and of its degrees of freedom."""

    key: Key
    contribution: str
    dof: str = ENDLESS
    pool: str = ""


# Two keys, and the formula of their correlation coefficient.
Pair = tuple[Key, Key, str]


class Sum(NamedTuple):
    """The cells of u and its degrees of freedom, and each key's cells for other sheets."""

    u: str
    dof: str
    terms: tuple[TermCell, ...] = ()
    pairs: tuple[Pair, ...] = ()


def stored_sum(source: Source) -> Sum:
    """A source's stored figures, where it has no sheet."""
    return Sum(
        literal(source.u),
        literal(source.dof or float(ENDLESS)),
        tuple(
            TermCell(t.key, literal(t.contribution), literal(t.dof or float(ENDLESS)), t.pool)
            for t in source.terms
        ),
        tuple((a, b, literal(r)) for a, b, r in source.correlations),
    )


def add_by_key(
    grid: Grid,
    terms: Iterable[TermCell],
    pairs: Iterable[Pair],
    labels: Mapping[str, str],
    unit: str,
) -> Sum:
    """Write a row for each key, and then their u. `labels` name the records in the keys."""
    by_key: dict[Key, list[TermCell]] = {}
    for term in terms:
        by_key.setdefault(term.key, []).append(term)
    headings = _("Contribution"), _("Degrees of freedom"), "(c·u)⁴/ν"
    first = grid.add(_("Each error, added up before it is squared"), *headings, heading=True) + 1
    merged: dict[Key, TermCell] = {}
    cells: dict[Key, str] = {}
    pools: dict[str, list[int]] = {}
    for key, same in by_key.items():
        at, pool = grid.row + 1, same[0].pool
        record = labels.get(key[0]) or key[0].removeprefix("method:")
        grid.add(
            ", ".join(filter(None, (record, *key[1:]))),
            Live("+".join(term.contribution for term in same)),
            Live(f"MIN({','.join(dict.fromkeys(term.dof for term in same))})"),
            None if pool else Live(f"B{at}^4/C{at}"),
        )
        grid.show_as_dof(at, 3)
        cells[key] = f"$B${at}"
        merged[key] = TermCell(key, grid.outside(cells[key]), grid.outside(f"$C${at}"), pool)
        if pool:
            pools.setdefault(pool, []).append(at)
    if not by_key:
        grid.add("—")
    squares = f"SUMSQ(B{first}:B{grid.row})"
    for pool, rows in pools.items():
        label = _("%(curve)s: its terms rest on one s, and count as one")
        together = f"SUMSQ({','.join(f'B{at}' for at in rows)})^2/C{rows[0]}"
        grid.add(label % {"curve": labels.get(pool, pool)}, None, None, Live(together))
    fourths = f"SUM(D{first}:D{grid.row})"
    unique = {frozenset(pair[:2]): pair for pair in pairs}
    linked = tuple(pair for keys, pair in unique.items() if len(keys & cells.keys()) == 2)
    squares += "".join(f"+2*{r}*{cells[a]}*{cells[b]}" for a, b, r in linked)
    return Sum(*combined(grid, squares, fourths, unit), tuple(merged.values()), linked)


def combined(grid: Grid, squares: str, fourths: str, unit: str) -> tuple[str, str]:
    """Write u and Welch–Satterthwaite's degrees of freedom, and return their cells."""
    u = grid.labelled(_("Standard uncertainty"), Live(f"SQRT({squares})"), unit)
    welch = f"IF({fourths}>{u}^4/1E+12,{u}^4/{fourths},{ENDLESS})"
    dof = grid.labelled(_("Effective degrees of freedom"), Live(welch))
    grid.show_as_dof(grid.row, 2)
    return u, dof
