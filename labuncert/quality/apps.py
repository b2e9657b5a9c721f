from importlib import import_module

from django.apps import AppConfig


class QualityConfig(AppConfig):
    name = "labuncert.quality"

    def ready(self) -> None:
        import_module(f"{self.name}.kinds")
