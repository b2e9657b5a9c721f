from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "labuncert.studies"

    def ready(self) -> None:
        from labuncert.bench.standing.examiner import CHECKS
        from labuncert.methods.services import author_suppliers

        from . import kinds, standing  # noqa: F401 (kinds registers them)
        from .validation.services import authors_of_figures

        CHECKS.extend(standing.CHECKS)
        author_suppliers.append(authors_of_figures)
