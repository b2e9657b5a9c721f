from django.apps import AppConfig

from labuncert.core.startup import after_migrate


class BenchConfig(AppConfig):
    name = "labuncert.bench"

    def ready(self) -> None:
        from .services.orders import audit_upgraded_orders

        after_migrate(self, audit_upgraded_orders)
