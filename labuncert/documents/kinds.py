"""The kinds of document. The app that issues one registers it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Protocol

from django_stubs_ext import StrOrPromise

from labuncert.core.models import Role, User

from .bodies import Body

if TYPE_CHECKING:
    from .models import Document


class WithdrawalHandler(Protocol):
    """What the issuing app does once a document is withdrawn, in the same transaction."""

    def __call__(self, *, document: "Document", by: User, reason: str) -> None: ...


@dataclass(frozen=True)
class Kind(Generic[Body]):
    """A kind of document: its series of numbers, its template, and the type of its body."""

    code: str
    series: str
    title: StrOrPromise
    template: str
    # A TypedDict. The body is stored as JSON, and is all that the template may read.
    body: type[Body]
    # The URL name of the page that amends one, given its key. The default copies the old body.
    amend_url: str = "documents:reissue"
    issuers: tuple[Role, ...] = (Role.MANAGER,)
    on_withdrawal: WithdrawalHandler | None = None

    @property
    def amends_by_copying(self) -> bool:
        """Whether an amendment repeats the old body, under today's details of the laboratory."""
        return self.amend_url == Kind.amend_url


KINDS: dict[str, Kind[Any]] = {}


def register(kind: Kind[Body]) -> Kind[Body]:
    """Add a kind to `KINDS`, and return it."""
    KINDS[kind.code] = kind
    return kind
