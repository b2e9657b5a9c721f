"""HTML to PDF. The renderer can load our stylesheet and fonts, and nothing else."""

import io
import threading
import time
from contextlib import redirect_stdout
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.utils.translation import gettext as _

_FONTS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSans-Oblique.ttf")
# Pango and Fontconfig are not safe to share between threads.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _weasyprint() -> Any:
    """The WeasyPrint module, or None where Pango is missing."""
    try:
        # It prints its own advice to standard output when a library is missing.
        with redirect_stdout(io.StringIO()):
            import weasyprint
    except (OSError, ImportError):
        return None
    return weasyprint


def missing_library() -> str:
    """What to install, or nothing if PDFs can be made."""
    if _weasyprint():
        return ""
    return _(
        "PDFs need the Pango library, which is not installed. On Debian or Ubuntu: apt install "
        "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0. On macOS: brew install pango. "
        "On Windows: install MSYS2, then pacman -S mingw-w64-x86_64-pango. Then start labuncert "
        "again."
    )


@cache
def _own_files() -> dict[str, tuple[Path, str]]:
    # Matplotlib ships DejaVu Sans, which has Cyrillic, Greek, subscripts and ≤ ∞ √.
    matplotlib = find_spec("matplotlib")
    fonts = Path(str(matplotlib and matplotlib.origin)).parent / "mpl-data" / "fonts" / "ttf"
    files = {f"labuncert:{name}": (fonts / name, "font/ttf") for name in _FONTS}
    return files | {
        f"labuncert:{name}": (Path(str(finders.find(name))), "text/css")
        for name in ("figures.css", "document.css")
    }


@lru_cache(maxsize=1)
def font_configuration(hour: int) -> Any:
    """The fonts, which take a fifth of a rendering to load, and so are shared for an `hour`.

    No longer, because they lie in a temporary folder that the system may tidy away.
    """
    return _weasyprint().text.fonts.FontConfiguration()


def render_pdf(html: str, pictures: dict[str, bytes], data: tuple[str, str] | None = None) -> bytes:
    """Render HTML as PDF/A-3b.

    `pictures` maps the addresses that the HTML may use to PNG bytes. `data` is the name and text of
    a JSON file to embed.
    """
    weasyprint = _weasyprint()

    class OwnFilesOnly(weasyprint.urls.URLFetcher):  # type: ignore[name-defined]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url in pictures:
                body, kind = pictures[url], "image/png"
            elif url in _own_files():
                path, kind = _own_files()[url]
                body = path.read_bytes()
            else:
                raise ValueError(f"A document may not load {url}")
            return weasyprint.urls.URLFetcherResponse(url, body, {"Content-Type": kind})

    embedded = (
        [weasyprint.Attachment(string=data[1], name=data[0], relationship="Data")] if data else []
    )
    with _ONE_AT_A_TIME:
        return bytes(
            weasyprint.HTML(string=html, url_fetcher=OwnFilesOnly()).write_pdf(
                font_config=font_configuration(int(time.time() // 3600)),
                pdf_variant="pdf/a-3b",
                attachments=embedded,
            )
        )
