"""A PAdES signature, where the laboratory has configured a key."""

import io
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core import checks
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused

_HINT = "LABUNCERT_SIGNING_KEY names a PKCS #12 file, and LABUNCERT_SIGNING_PASSWORD opens it."


def sign(pdf: bytes) -> bytes:
    """The PDF with the laboratory's signature, or unchanged if no key is set.

    A key that is set but unusable is refused, because an unsigned PDF would be stored for good.
    """
    if not settings.SIGNING_KEY:
        return pdf
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers

    signer = _signer()
    if signer is None:
        raise Refused(_("The laboratory's signing key cannot be opened. Tell the administrator."))
    details = signers.PdfSignatureMetadata(
        field_name="Laboratory", subfilter=fields.SigSeedSubFilter.PADES
    )
    signed = signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), details, signer=signer)
    return bytes(signed.getvalue())


def check_key(**kwargs: Any) -> list[checks.CheckMessage]:
    """A system check that warns if the signing key cannot be opened."""
    if settings.SIGNING_KEY and _signer() is None:
        return [
            checks.Warning(
                "The signing key cannot be opened, so PDFs will wait.", _HINT, id="labuncert.W001"
            )
        ]
    return []


def _signer() -> Any:
    from pyhanko.sign.signers import SimpleSigner

    try:
        data = Path(settings.SIGNING_KEY).read_bytes()
        return SimpleSigner.load_pkcs12_data(
            data, (), passphrase=settings.SIGNING_PASSWORD.encode() or None
        )
    except (OSError, ValueError):
        return None
