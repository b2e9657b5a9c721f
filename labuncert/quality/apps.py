from django.apps import AppConfig


class QualityConfig(AppConfig):
    name = "labuncert.quality"

    def ready(self) -> None:
        from . import kinds  # noqa: F401
