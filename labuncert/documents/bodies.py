"""A document's stored content, and the parts that the bodies of all kinds share.

Content is plain JSON, in the document's language. Times are ISO 8601 to the minute, in the
laboratory's zone. Keys may be added, as `NotRequired`, and never removed.
"""

from collections.abc import Mapping
from typing import Generic, NotRequired, TypeVar

from pydantic import BaseModel, GetPydanticSchema
from typing_extensions import TypedDict

Body = TypeVar("Body", bound=Mapping[str, object])


class Person(TypedDict):
    """A user's name and position when the document was issued."""

    name: str
    position: str


class Letterhead(TypedDict):
    """The laboratory's details when the document was issued."""

    name: str
    address: str
    contact: str
    time_zone: str
    is_demo: bool
    logo_id: int | None


class ReplacedDocument(TypedDict):
    """The document that an amendment replaces, and the reason."""

    number: str
    issued_at: str
    reason: str


class Translation(TypedDict, Generic[Body]):
    """The whole body again, in a document's second language."""

    language: str
    body: Body


class DocumentContent(TypedDict, Generic[Body]):
    """All that a document prints. The keys of `body` depend on the kind of document.

    `records` names what it reports, such as bench.result:3. `chain_head` is the sequence number
    and hash of the last audit entry before it was issued. Only a document in two languages has a
    `translation`.
    """

    format: int
    number: str
    issued_at: str
    issued_by: Person
    laboratory: Letterhead
    replaces: ReplacedDocument | None
    records: list[str]
    chain_head: str
    software: str
    body: Body
    translation: NotRequired[Translation[Body]]


class Signatures(TypedDict):
    """Who carried out and who approved the work that a document reports."""

    work: str
    author: Person
    approved_by: Person | None
    approved_at: str | None
    self_approved: bool


def schema_of(model: type[BaseModel]) -> GetPydanticSchema:
    """For a model's dump: a dictionary to Python, but validated and described as the model."""
    return GetPydanticSchema(lambda _type, handler: handler(model))
