"""`jobs.py NAME [ARGUMENT]` does one long job, and prints seconds and peak MB.

It runs on this release and on the first, so it is given as a file and not as a module.
"""

import io
import random
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import django
from django.conf import settings
from django.core.management import call_command

Job = Callable[[], object]


def manager() -> Any:
    """A test client, signed in as the demo's manager."""
    from django.test import Client

    from labuncert.core.models import User

    client = Client(HTTP_HOST="localhost")
    client.force_login(User.objects.get(username="manager"), settings.AUTHENTICATION_BACKENDS[1])
    return client


def page(address: str, **query: str) -> Job:
    """A job that reads a page or a download to its end."""
    client = manager()

    def fetch() -> None:
        response = client.get(address, query)
        assert response.status_code == 200
        assert sum(map(len, response))

    return fetch


def command(*arguments: object, **options: object) -> Job:
    """A job that runs a management command quietly."""
    quiet = {"stdout": io.StringIO(), "stderr": io.StringIO()}
    return lambda: call_command(*arguments, **options, **quiet)


def importing(rows: str) -> Job:
    """A job that imports that many rows of simulated readings."""
    draw, file = random.Random(1), settings.DATA_DIR / "readings.csv"
    lines = [
        f"I-{time.time_ns()}-{n},2025-03-18 10:15,0.5011,{volume:.2f}\n" * 2
        for n in range(int(rows) // 2)
        for volume in [draw.uniform(30, 32)]
    ]
    file.write_text("sample,measured_at,M,Vs\n" + "".join(lines))
    return command("import", file, method="total-iron", user="analyst")


def study(values: str) -> Job:
    """A job that works out precision from that many simulated values."""
    from labuncert.calculator.dispatch import calculate

    draw = random.Random(1)
    groups = [[f"{draw.gauss(62, 0.1):.3f}" for _ in range(int(values) // 20)] for _ in range(20)]
    request = {"kind": "precision", "groups": [{"values": group} for group in groups]}

    def run() -> None:
        assert "error" not in calculate(request)

    run()
    return run


def impact() -> Job:
    """A job that recalculates all the simulated results, as if their balance had an error."""
    from labuncert.bench.models import Result

    used = Result.objects.latest("pk").calibrations.get(instrument__kind="balance")
    return page("/impact/", source=used.reference, error="5")


JOBS: dict[str, Callable[..., Job]] = {
    "import": importing,
    "study": study,
    "verify": lambda: command("verify"),
    "backup": lambda: command("backup", settings.DATA_DIR / "backup.zip"),
    "export to CSV": lambda: page("/results/", export="csv"),
    "export to XLSX": lambda: page("/results/", export="xlsx"),
    "impact analysis": impact,
}


def main(name: str, *arguments: str) -> None:
    """Run one job, and print its seconds and the process's peak MB."""
    django.setup()
    job = JOBS[name](*arguments)
    # Libraries load at first use, which would flatter the ratio.
    page("/results/1/")()
    for library in ("scipy.stats", "sympy"):
        import_module(library)
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    print(seconds, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3)


if __name__ == "__main__":
    main(*sys.argv[1:])
