"""Who may do what. A view that declares nothing is closed to everyone."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.urls import resolve
from django.utils.translation import gettext as _

from ..models import Laboratory, Role, User

View = TypeVar("View", bound=Callable[..., Any])

# Everyone who may read the laboratory's records. A dispatcher is outside it, and sees the board.
EVERYONE = tuple(role for role in Role if role != Role.DISPATCHER)
ANY_ROLE = tuple(Role)


class Request(HttpRequest):
    """A request that has passed the access check."""

    user: User
    laboratory: Laboratory


def allow(*roles: Role) -> Callable[[View], View]:
    """Open a view to signed-in users who have any of these roles."""

    def declare(view: View) -> View:
        view.roles = roles  # type: ignore[attr-defined]
        return view

    return declare


def public(view: View) -> View:
    """Open a view to anyone, signed in or not."""
    view.public = True  # type: ignore[attr-defined]
    return view


def may_open(user: object, path: str) -> bool:
    """Whether the user's roles open the page at that path."""
    return isinstance(user, User) and user.has_role(*_roles_at(path))


@lru_cache(maxsize=256)
def _roles_at(path: str) -> tuple[Role, ...]:
    """The roles that open a page. Cached, because every page asks about each link of the menu."""
    return getattr(resolve(path).func, "roles", ())


def require_role(user: User, *roles: Role) -> None:
    """Raise PermissionDenied unless the user is active and has one of these roles."""
    if not user.has_role(*roles):
        raise PermissionDenied(
            _("This needs one of these roles: %(roles)s.")
            % {"roles": ", ".join(str(role.label) for role in roles)}
        )
