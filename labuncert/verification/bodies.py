"""The stored bodies of verification protocols, certificates and notices of unfitness.

Figures that were typed are decimal strings. Without a unit, they are in the procedure's.
"""

from typing import NotRequired

from typing_extensions import TypedDict

from labuncert.documents.bodies import Signatures


class ReportedConditions(TypedDict):
    """The air's temperature in °C and humidity in %, as typed.

    `corrected` has those of the two that their meter's certificate changes.
    """

    at: str
    temperature: str
    humidity: str
    meter: str
    within: bool
    corrected: NotRequired[dict[str, str]]


class ReportedMeans(TypedDict):
    """A CRM, analysed sample or instrument that was used. `states` is its value or error."""

    record: str
    label: str
    description: str
    certificate: str
    issuer: NotRequired[str]
    states: str
    valid_until: str | None


class MeansRequirement(TypedDict):
    """A row of the procedure's table of means, with the labels of what served for it."""

    name: str
    requirement: str
    used: list[str]


class ReportedSubRange(TypedDict):
    """A part of the range and its permissible error, in % of the reading if `relative`."""

    low: str
    high: str
    limit: str
    relative: bool
    includes_low: bool


class ReportedErrors(TypedDict):
    """The errors on one sample. `s_rel`, `theta_rel`, `s_total` and `error_rel` are in %."""

    mean: float
    s_rel: float
    theta_rel: float
    s_total: float
    K: float
    error_rel: float
    error_abs: float
    passed: bool


class ReportedSeries(TypedDict):
    """The readings on a reference sample of known `value` ± `error`. Too few have no `errors`."""

    value: str
    error: str
    sub_range: ReportedSubRange
    readings: list[str]
    errors: ReportedErrors | None
    label: str
    certificate: NotRequired[str]


class ReportedReadings(TypedDict):
    """The readings on the reference samples and on the blank, with their verdicts."""

    series: list[ReportedSeries]
    blank: list[str]
    detection_limit: float | None
    blank_passed: bool | None
    unit: str
    blank_name: str
    max_detection_limit: str


class SetAsideReadings(ReportedReadings):
    """Readings that were judged, and are in no attempt."""

    at: str
    passed: bool


class ReportedAttempt(TypedDict):
    """One attempt at an operation. Each of `checks` is a requirement, and whether it was met."""

    name: str
    repeat: bool
    at: str
    passed: bool
    checks: list[tuple[str, bool]]
    readings: ReportedReadings | None
    note: str
    adjustment: str


class VerificationReport(TypedDict):
    """A verification so far. `fit`, `verified_on` and `valid_until` are null until its verdict.

    `allowed` is the conditions that the procedure allows. `passed_over` lists failures that the
    outcome does not show, and `reasons` says why the analyser is unfit.
    """

    analyser: str
    owner: str
    kind: str
    procedure: str
    quantity: str
    traceability: str
    verifier: str
    sub_ranges: list[str]
    request: str
    allowed: str
    conditions: list[ReportedConditions]
    means: list[ReportedMeans]
    required_means: NotRequired[list[MeansRequirement]]
    cautions: NotRequired[list[str]]
    passed_over: NotRequired[list[str]]
    set_aside: NotRequired[list[SetAsideReadings]]
    attempts: list[ReportedAttempt]
    fit: bool | None
    reasons: list[str]
    verified_on: str | None
    valid_until: str | None


class VerificationProtocolBody(VerificationReport, Signatures):
    """A verification protocol: the report, and who signed it."""


class VerificationOutcomeBody(VerificationProtocolBody):
    """A certificate of verification or a notice of unfitness, with its protocol's number."""

    protocol: str
