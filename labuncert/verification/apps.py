from django.apps import AppConfig

from labuncert.core.startup import after_migrate


class VerificationConfig(AppConfig):
    name = "labuncert.verification"

    def ready(self) -> None:
        from labuncert.registry import vocabulary

        from . import kinds, selectors  # noqa: F401
        from .services.procedures import builtin_plans, install_builtin_procedures

        vocabulary.kind_suppliers.append(
            lambda: [p.plan.instrument for p in selectors.procedures()]
        )
        vocabulary.component_suppliers.append(
            lambda: [p.plan.component for p in selectors.procedures()]
        )
        for plan in builtin_plans():
            vocabulary.built_in_terms |= {plan.instrument, plan.component}
        after_migrate(self, install_builtin_procedures)
