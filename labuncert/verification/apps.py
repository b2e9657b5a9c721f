from django.apps import AppConfig

from labuncert.core.startup import after_migrate


class VerificationConfig(AppConfig):
    name = "labuncert.verification"

    def ready(self) -> None:
        from labuncert.bench.standing.examiner import CHECKS
        from labuncert.documents.services import after_withdrawal
        from labuncert.registry import services, vocabulary

        from . import failures, kinds, selectors, standing
        from .plan import builtin_plans
        from .services.outcome import follow_withdrawn_outcome, stop_failed_analysers
        from .services.procedures import install_builtin_procedures

        for kind in (kinds.CERTIFICATE, kinds.NOTICE):
            after_withdrawal[kind.code] = follow_withdrawn_outcome
        CHECKS.extend([standing.check_failures, standing.check_verification])
        services.failure_suppliers.append(failures.standing_failure)
        vocabulary.kind_suppliers.append(
            lambda: [p.plan.instrument for p in selectors.procedures()]
        )
        vocabulary.component_suppliers.append(
            lambda: [p.plan.component for p in selectors.procedures()]
        )
        for plan in builtin_plans():
            vocabulary.built_in_terms |= {plan.instrument, plan.component}
        after_migrate(self, install_builtin_procedures)
        after_migrate(self, stop_failed_analysers)
