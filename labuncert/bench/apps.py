from django.apps import AppConfig

from labuncert.core.startup import after_migrate


class BenchConfig(AppConfig):
    name = "labuncert.bench"

    def ready(self) -> None:
        from .services.customers import adopt_typed_customers
        from .services.orders import audit_upgraded_orders

        after_migrate(self, adopt_typed_customers)
        after_migrate(self, audit_upgraded_orders)
