from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "labuncert.studies"

    def ready(self) -> None:
        from labuncert.bench.standing.examiner import CHECKS

        from . import kinds, standing  # noqa: F401 (kinds registers them)

        CHECKS.extend(standing.CHECKS)
