"""Files that wait between being uploaded and being confirmed."""

from datetime import timedelta
from typing import Any

from django.core.files import File
from django.shortcuts import get_object_or_404
from django.utils import timezone

from labuncert.core.accounts.access import Request
from labuncert.core.records.attachments import read_upload

from .models import Upload


def keep(request: Request, file: "File[Any]") -> Upload:
    """Keep an uploaded file for its user, and delete those over a day old."""
    data = read_upload(file, "upload")
    Upload.objects.filter(at__lt=timezone.now() - timedelta(days=1)).delete()
    return Upload.objects.create(user=request.user, name=(file.name or "file")[-200:], data=data)


def own(request: Request, key: int) -> Upload:
    """The user's own upload with that key, or a 404."""
    return get_object_or_404(Upload, pk=key, user=request.user)
