from django.apps import AppConfig


class QualityConfig(AppConfig):
    """Registers this app's kinds of document."""

    name = "labuncert.quality"

    def ready(self) -> None:
        from . import kinds  # noqa: F401
