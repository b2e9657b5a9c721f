from django.apps import AppConfig


class QualityConfig(AppConfig):
    """Registers this app's kinds of document, and offers its proficiency rounds to studies."""

    name = "labuncert.quality"

    def ready(self) -> None:
        from labuncert.studies.top_down.evidence import round_suppliers

        from . import kinds  # noqa: F401
        from .proficiency.evidence import round_results

        round_suppliers.append(round_results)
