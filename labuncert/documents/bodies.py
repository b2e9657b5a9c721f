"""The parts of a document's stored content that all kinds share."""

from typing_extensions import TypedDict


class Signatures(TypedDict):
    """Who carried out and who approved the work that a document reports."""

    work: str
    author: str
    approved_by: str
    approved_at: str
    self_approved: bool
