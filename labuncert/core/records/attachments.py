"""Storing and sending files."""

import hashlib
import io
from typing import Any

from django import forms
from django.core.files import File
from django.http import FileResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from ..errors import Refused
from ..models import Attachment, User
from . import audit

MAX_MEGABYTES = 20
MAX_LOGO_PIXELS = 25_000_000


class UploadField(forms.FileField):
    """An optional PDF or scan to attach to a record."""

    def __init__(self, label: Any) -> None:
        hint = gettext_lazy("A PDF or a scan, up to 20 MB.")
        super().__init__(label=label, required=False, help_text=hint)


def store(name: str, data: bytes, *, by: User | None) -> Attachment:
    """Save bytes as an audited attachment, with their SHA-256."""
    printable = "".join(character for character in name if character.isprintable())
    attachment = Attachment(
        name=printable[-200:], size=len(data), sha256=hashlib.sha256(data).hexdigest(), data=data
    )
    return audit.save(attachment, gettext_noop("stored"), by=by)


def read_upload(upload: "File[Any]", field: str) -> bytes:
    """An uploaded file's bytes. One that is too large is refused at `field`."""
    if upload.size > MAX_MEGABYTES * 2**20:
        raise Refused(
            _("The file is too large: the limit is %(limit)s MB."), field, limit=MAX_MEGABYTES
        )
    upload.seek(0)
    return bytes(upload.read())


def store_upload(upload: "File[Any]", *, by: User, field: str = "upload") -> Attachment:
    """Save an uploaded file as an attachment."""
    return store(upload.name or "file", read_upload(upload, field), by=by)


def store_logo(upload: "File[Any]", *, by: User, field: str = "upload") -> Attachment:
    """Save a logo redrawn as a small PNG, so that pages and PDFs only meet a plain picture."""
    from PIL import Image, ImageOps

    png = io.BytesIO()
    try:
        with Image.open(io.BytesIO(read_upload(upload, field)), formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MAX_LOGO_PIXELS:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(image).convert("RGBA")
        upright.thumbnail((600, 300))
        upright.save(png, "PNG")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise Refused(
            _("The logo must be a PNG or JPEG picture of at most 25 megapixels."), field
        ) from None
    return store("logo.png", png.getvalue(), by=by)


def download(attachment: Attachment) -> FileResponse:
    """Send an attachment, always as a download: an uploaded page must not run as one of ours."""
    data = bytes(attachment.data)
    return FileResponse(
        io.BytesIO(data),
        as_attachment=True,
        filename=attachment.name,
        content_type="application/pdf" if data.startswith(b"%PDF") else "application/octet-stream",
    )
