"""The stored body of a characterisation report."""

from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict

from labuncert.documents.bodies import Signatures, schema_of

from .equation import Equation

EquationDump = Annotated[dict[str, Any], schema_of(Equation)]


class Coefficient(TypedDict):
    """A Taylor coefficient at the working point. `formula` is empty or null where there is none."""

    symbol: str
    name: str
    value: float
    formula: str | None


class ErrorsAtPoint(TypedDict):
    """The errors and uncertainties at the measured value `x`, all in measured units."""

    x: float
    multiplicative: float
    additive: float
    u_b: float
    nonlinearity: float
    U: float


class EquationAnalysis(TypedDict):
    """An equation and its figures. With an `obstacle` to its use, there are no figures.

    Each of `given` is a label and what was entered. Each of `errors` is a name, a value at the
    working point, and a unit. `across` is for that point and the ends of the range.
    """

    equation: EquationDump
    given: list[tuple[str, str]]
    obstacle: str
    coefficients: NotRequired[list[Coefficient]]
    errors: NotRequired[list[tuple[str, float, str]]]
    across: NotRequired[list[ErrorsAtPoint]]
    queries: NotRequired[list[str]]


class CharacterisationReport(EquationAnalysis):
    """An instrument's characterisation. `approval_reason` answers its `queries`."""

    instrument: str
    valid_until: str
    notes: str
    approval_reason: NotRequired[str]


class CharacterisationBody(CharacterisationReport, Signatures):
    """An issued characterisation report: the characterisation, and who signed it."""
