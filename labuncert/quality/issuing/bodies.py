"""The stored bodies of test certificates, lot certificates and measurement protocols."""

from typing import Annotated, Any, Literal, NotRequired, final

from typing_extensions import TypedDict

from labuncert.documents.bodies import Person, schema_of
from labuncert.methods.calculation import Calculation, Reported
from labuncert.methods.judgement import Limits
from labuncert.metrology.conformity import Decision, Rule

CalculationDump = Annotated[dict[str, Any], schema_of(Calculation)]
LimitsDump = Annotated[dict[str, Any], schema_of(Limits)]
ReportedDump = Annotated[dict[str, Any], schema_of(Reported)]


class MethodCitation(TypedDict):
    """A method's name, the standard that it follows, and the version that was used."""

    name: str
    reference: str
    version: str


class SampleDetails(TypedDict):
    """A sample as it was registered."""

    number: str
    code: str
    material: str
    description: str
    sampling: str
    sampled_at: str | None
    received_at: str | None


class Conformity(TypedDict):
    """A value judged against a specification. Without `decision`, it could not be assessed.

    `probability` is that of conformity, from 0 to 1. `text` and `basis` are the printed words.
    """

    limits: LimitsDump
    decision: NotRequired[Decision]
    probability: NotRequired[float]
    dof: NotRequired[float]
    probability_today: NotRequired[float]
    unrounded: NotRequired[float]
    text: str
    basis: str


class CertifiedQuantity(TypedDict):
    """A quantity as a certificate prints it."""

    measurand: str
    statement: str
    qualifier: str
    conformity: Conformity | None


class CertifiedResult(CertifiedQuantity):
    """A result on a certificate. `method` is a place in the certificate's `methods`, from 1.

    `key` names the method and its quantity, and stays the same when the result is corrected.
    `built_on` has the places of the methods whose results it is calculated from.
    """

    number: str
    key: str
    reported: ReportedDump | None
    unit: str
    method: int
    built_on: NotRequired[list[int]]
    measured_at: str
    notes: list[str]


@final
class CertifiedSample(SampleDetails):
    """A sample and its results."""

    results: list[CertifiedResult]


@final
class CertifiedLotSample(SampleDetails):
    """A lot's sample, its results, and the mass that it stands for, in the lot's unit."""

    results: list[CertifiedResult]
    mass: str


class CertifiedMean(CertifiedQuantity):
    """A lot's mean, weighted by mass. `value` and its uncertainty `U` are not rounded."""

    value: float | None
    U: float | None
    weighting: NotRequired[str]
    note: NotRequired[str]
    # The numbers of the sampling studies that `U` includes. With none, sampling is not included.
    sampling_studies: NotRequired[list[str]]


class CertifiedMass(CertifiedQuantity):
    """A lot's wet or dry mass, not rounded. It has no `U` if nothing gives it one."""

    basis: Literal["wet", "dry"]
    value: float | None
    U: float | None


class OmittedQuantity(TypedDict):
    """A mass or mean that a lot's certificate cannot give."""

    measurand: str
    reason: str


class CertifiedLot(TypedDict):
    """A lot, with its total wet mass and its means.

    It has `masses` if it has a moisture, or states its weighing's uncertainty.
    """

    code: str
    material: str
    description: str
    mass: str
    mass_unit: str
    means: list[CertifiedMean]
    masses: NotRequired[list[CertifiedMass]]
    omitted: NotRequired[list[OmittedQuantity]]
    # Whether any of the means includes sampling.
    includes_sampling: NotRequired[bool]


class AmendedFact(TypedDict):
    """One difference between an amended certificate and the one that it replaces."""

    what: str
    was: str
    now: str


class _CertificateBody(TypedDict):
    methods: list[MethodCitation]
    approvers: list[Person | None]
    self_approved: list[str]
    kinds: list[Literal["budget", "expanded", "error-bound"]]
    rules: list[Rule]
    customer: str
    customer_contact: str
    remarks: str
    changes: NotRequired[list[AmendedFact]]


@final
class CertificateBody(_CertificateBody):
    """A test certificate. Only an amendment has `changes`.

    `self_approved` has the numbers of results that their own author approved. `kinds` and `rules`
    list the kinds of uncertainty and the decision rules that occur.
    """

    samples: list[CertifiedSample]


@final
class LotCertificateBody(_CertificateBody):
    """A lot certificate: the keys of a test certificate, and the lot with its means."""

    samples: list[CertifiedLotSample]
    lot: CertifiedLot


class ProtocolCorrection(TypedDict):
    """A correction of a measurement. Each of `changes` is a label, the old text and the new."""

    at: str
    by: str
    reason: str
    changes: list[list[str]]


class AnsweredQuery(TypedDict):
    """A query about a result, and the reason for which it was released all the same."""

    text: str
    reason: str
    by: str
    at: str


class ProtocolMeasurement(TypedDict):
    """A titre or result with its whole calculation. `entered_at` is false unless entered late.

    `answers` pairs each of the method's questions with the analyst's answer. `uses` has the
    numbers of the measurements that serve its inputs, each of which has its own section.
    """

    number: str
    method: MethodCitation
    analyst: Person
    measured_at: str
    entered_at: str | Literal[False]
    replaces: str
    answers: list[tuple[str, str]]
    remarks: str
    corrections: list[ProtocolCorrection]
    calculation: CalculationDump
    uses: NotRequired[list[str]]


class ProtocolResult(ProtocolMeasurement):
    """A result in a protocol. `titre` is the number of the titre that it used."""

    sample: SampleDetails
    quantity: NotRequired[str]
    titre: str | None
    approved_by: Person | None
    approved_at: str | None
    self_approved: bool
    queries: NotRequired[list[AnsweredQuery]]


class ProtocolTitre(ProtocolMeasurement):
    """A titre, blank or curve. `valid_until` is false unless it has passed its check."""

    kind: NotRequired[str]
    titrant: str
    valid_until: str | Literal[False] | None


class ProtocolBody(TypedDict):
    """A measurement protocol. That of a titre alone has no results and no `remarks`."""

    results: list[ProtocolResult]
    titres: list[ProtocolTitre]
    # The numbers of the results that are there only because others are built on them.
    sources: NotRequired[list[str]]
    remarks: NotRequired[str]
