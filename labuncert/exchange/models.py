from django.conf import settings
from django.db import models


class Upload(models.Model):
    """A file that waits a day for its user to confirm it. Once used, it is an Attachment."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    data = models.BinaryField()
    at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class ColumnMatch(models.Model):
    """How a person matched the columns of files with this header, such as a titrator's."""

    key = models.CharField(max_length=64, primary_key=True)
    columns = models.JSONField()

    def __str__(self) -> str:
        return self.key
