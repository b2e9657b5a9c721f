"""`python -m benchmarks.issuing ROUNDS`, in a demo: issuing a certificate, beside WeasyPrint."""

import sys
import threading
import time
from unittest.mock import patch

import django

from .timing import medians, report


def main(rounds: int) -> None:
    """Issuing and storing a certificate, beside WeasyPrint alone; and a save made meanwhile."""
    from django.db import connection

    from labuncert.bench.models import Result
    from labuncert.bench.services.samples import register_samples
    from labuncert.core.models import User
    from labuncert.documents import pdf, services
    from labuncert.quality.issuing.services import issue_certificate
    from labuncert.site.server import warm_up

    warm_up()
    by, result = User.objects.get(username="manager"), Result.objects.get(sample__code="EXAMPLE-FE")

    def issue() -> None:
        services.pdf_of(issue_certificate(results=[result], by=by))

    def bare() -> None:
        # WeasyPrint by itself loads the fonts for each document.
        with patch.object(pdf, "font_configuration", pdf.font_configuration.__wrapped__):
            pdf.render_pdf(html, {})

    def save() -> None:
        register_samples(codes=[f"B-{time.time_ns()}"], by=by)

    html = services.html_of(issue_certificate(results=[result], by=by))
    times = medians({"ours": issue, "bare": bare}, rounds)
    detail = f"{times['ours'] * 1e3:.0f} ms against {times['bare'] * 1e3:.0f} ms"
    name = connection.display_name
    report(f"{name}: issuing over WeasyPrint", times["ours"] / times["bare"], "≤", 1.3, detail)

    other = threading.Thread(target=lambda: [issue() for _ in range(3)])
    other.start()
    meanwhile = medians({"save": save}, 9)["save"]
    other.join()
    detail = f"{meanwhile * 1e3:.0f} ms"
    report(f"{name}: a save meanwhile, over issuing", meanwhile / times["ours"], "≤", 0.5, detail)


if __name__ == "__main__":
    django.setup()
    main(int(sys.argv[1]))
