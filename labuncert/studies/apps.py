from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "labuncert.studies"

    def ready(self) -> None:
        from labuncert.bench.standing.examiner import CHECKS
        from labuncert.documents.services import after_withdrawal

        from . import kinds, standing
        from .characterisation.services import follow_withdrawn_report

        after_withdrawal[kinds.CHARACTERISATION.code] = follow_withdrawn_report
        CHECKS.extend(standing.CHECKS)
