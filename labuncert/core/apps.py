from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from .records import guards


class CoreConfig(AppConfig):
    name = "labuncert.core"

    def ready(self) -> None:
        pre_migrate.connect(guards.before_migrations, sender=self)
        post_migrate.connect(guards.after_migrations, sender=self)
