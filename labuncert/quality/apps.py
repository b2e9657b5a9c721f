from django.apps import AppConfig


class QualityConfig(AppConfig):
    name = "labuncert.quality"

    def ready(self) -> None:
        from labuncert.bench.services.storing import after_storing

        from . import kinds  # noqa: F401
        from .control.services import review_control

        after_storing.append(review_control)
