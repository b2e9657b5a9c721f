from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from .record import Record


class Role(models.TextChoices):
    """A job in the laboratory. No role includes another, and a user may have several."""

    ANALYST = "analyst", _("Analyst")
    METROLOGIST = "metrologist", _("Metrologist")
    MANAGER = "manager", _("Manager")
    AUDITOR = "auditor", _("Auditor")
    ADMINISTRATOR = "administrator", _("Administrator")
    DISPATCHER = "dispatcher", _("Dispatcher")


class User(AbstractBaseUser, Record):
    """A person who signs in, with their roles."""

    username = models.CharField(
        _("user name"), max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    full_name = models.CharField(
        _("full name"), max_length=150, help_text=_("As printed on documents.")
    )
    position = models.CharField(_("position"), max_length=150, blank=True)
    email = models.EmailField(_("e-mail"), blank=True)
    roles = models.JSONField(_("roles"), default=list)
    # Empty follows the browser.
    language = models.CharField(_("language"), max_length=10, blank=True, editable=False)
    is_active = models.BooleanField(_("may sign in"), default=True)

    objects: ClassVar[BaseUserManager[Self]] = BaseUserManager()
    unaudited = ("password", "last_login", "language")

    USERNAME_FIELD = "username"

    class Meta:
        verbose_name = _("user")
        ordering = ["username"]

    def __str__(self) -> str:
        return self.full_name or self.username

    def has_role(self, *roles: Role) -> bool:
        """Whether the user is active and has any of these roles."""
        return self.is_active and any(role in self.roles for role in roles)

    @property
    def acts_as(self) -> dict[str, bool]:
        """Whether the user has each role, for templates: `user.acts_as.manager`."""
        return {role.value: self.has_role(role) for role in Role}

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of the user's badge."""
        return ("good", str(_("Active"))) if self.is_active else ("off", str(_("Disabled")))

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {str(_("Roles")): cls(roles=value).role_names} if name == "roles" else None

    @property
    def role_names(self) -> str:
        """The user's roles, translated and joined by commas."""
        return ", ".join(str(role.label) for role in Role if role in self.roles)
