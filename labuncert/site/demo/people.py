"""The demo's laboratory and its users."""

from dataclasses import dataclass

from django.contrib.auth.hashers import make_password

from labuncert.core.accounts import services
from labuncert.core.accounts.approval import Signature
from labuncert.core.models import Laboratory, Role, User

# A second analyst tests the plant's rounds, and is someone to hand over to.
_ROLES = {role.value: role for role in Role} | {"colleague": Role.ANALYST}
USERNAMES = tuple(_ROLES)


@dataclass(frozen=True)
class Staff:
    """The demo's users who do its work."""

    analyst: User
    colleague: User
    metrologist: User
    manager: User

    @property
    def signature(self) -> Signature:
        """The manager's, whose password a visitor may have changed."""
        return Signature(self.manager)


def demo_staff() -> Staff | None:
    """The staff, or None if one of them is missing."""
    names = "analyst", "colleague", "metrologist", "manager"
    users = User.objects.in_bulk(names, field_name="username")
    return Staff(**users) if len(users) == len(names) else None


def open_laboratory(password: str) -> list[str]:
    """Set up the laboratory and all its users, and return their names."""
    laboratory = Laboratory(
        name="Demo ore laboratory",
        address="Simulated laboratory, not accredited",
        time_zone="Europe/Kyiv",
        is_demo=True,
    )
    first = _user(Role.ADMINISTRATOR.value, make_password(password))
    services.set_up(laboratory=laboratory, administrator=first)
    return [first.username, *add_missing_users(password)]


def add_missing_users(password: str) -> list[str]:
    """Add the users that the demo lacks, as an earlier release's does, and return their names."""
    users = list(User.objects.all())
    missing = [name for name in USERNAMES if name not in {user.username for user in users}]
    if missing:
        by = next(user for user in users if user.has_role(Role.ADMINISTRATOR))
        hashed = make_password(password)
        for name in missing:
            services.save_user(user=_user(name, hashed), by=by)
    return missing


def _user(name: str, hashed_password: str) -> User:
    role = _ROLES[name]
    return User(
        username=name,
        full_name=f"Demo {name}",
        position=str(role.label),
        roles=[role.value],
        password=hashed_password,
    )
