from django.apps import AppConfig
from django.db.models import Q

from labuncert.core.startup import after_migrate


class VerificationConfig(AppConfig):
    name = "labuncert.verification"

    def ready(self) -> None:
        from labuncert.bench.kept import WITNESSES
        from labuncert.bench.standing.examiner import CHECKS
        from labuncert.registry import services, vocabulary

        from . import failures, kinds, selectors, standing  # noqa: F401 (kinds registers them)
        from .plan import builtin_plans
        from .services.outcome import stop_failed_analysers
        from .services.procedures import install_builtin_procedures

        CHECKS.extend([standing.check_failures, standing.check_verification])
        WITNESSES.append(Q(verification__isnull=False))
        services.failure_suppliers.append(failures.standing_failure)
        vocabulary.kind_suppliers.append(
            lambda: [procedure.plan.instrument for procedure in selectors.procedures()]
        )
        vocabulary.component_suppliers.append(
            lambda: [procedure.plan.component for procedure in selectors.procedures()]
        )
        for plan in builtin_plans():
            vocabulary.built_in_terms |= {plan.instrument, plan.component}
        after_migrate(self, install_builtin_procedures)
        after_migrate(self, stop_failed_analysers)
