from django.apps import AppConfig
from django.core import checks


class DocumentsConfig(AppConfig):
    """Registers the check of the signing key."""

    name = "labuncert.documents"

    def ready(self) -> None:
        from .signing import check_key

        checks.register(check_key)
