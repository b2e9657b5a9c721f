from django.apps import AppConfig

from labuncert.core.startup import after_migrate


class MethodsConfig(AppConfig):
    name = "labuncert.methods"

    def ready(self) -> None:
        from labuncert.registry import vocabulary

        from . import selectors, services

        vocabulary.kind_suppliers.append(selectors.instrument_kinds)
        vocabulary.component_suppliers.append(selectors.components)
        for definition in services.builtin_definitions():
            vocabulary.built_in_terms |= definition.terms
        after_migrate(self, services.install_builtin_methods)
