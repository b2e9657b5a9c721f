"""The kinds of document. The app that issues one registers it."""

from dataclasses import dataclass

from django_stubs_ext import StrOrPromise

from labuncert.core.models import Role


@dataclass(frozen=True)
class Kind:
    code: str
    series: str
    title: StrOrPromise
    template: str
    # The URL name of the page that amends one, given the document's key.
    amend_url: str = "documents:reissue"
    issuers: tuple[Role, ...] = (Role.MANAGER,)


KINDS: dict[str, Kind] = {}


def register(kind: Kind) -> Kind:
    KINDS[kind.code] = kind
    return kind
