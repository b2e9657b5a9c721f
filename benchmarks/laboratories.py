"""Simulated laboratories for the benchmarks, each in a folder and a database of its own."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import psycopg

POSTGRES = os.environ.get("POSTGRES_URL", "postgres://postgres@127.0.0.1:5432/postgres")
PASSWORD = "benchmark-password"


@dataclass(frozen=True)
class Laboratory:
    """One installation, given by the environment that its processes run in."""

    environment: dict[str, str]
    # The folder whose labuncert it runs.
    source: str = "."

    def python(self, *arguments: object) -> str:
        """Run a module in this laboratory, and return what it printed."""
        command = [sys.executable, "-m", *map(str, arguments)]
        return subprocess.check_output(command, env=self.environment, cwd=self.source, text=True)

    @contextmanager
    def served(self) -> Iterator[str]:
        """Serve it on a free port for the length of the block, and give its address."""
        command = [sys.executable, "-m", "labuncert", "serve", "--port", "0"]
        with subprocess.Popen(
            command, env=self.environment, cwd=self.source, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                assert server.stdout
                yield next(m[1] for line in server.stdout if (m := re.search(r"at (\S+)/ ", line)))
            finally:
                server.kill()


@contextmanager
def demo(engine: str, name: str, source: str = ".") -> Iterator[Laboratory]:
    """A new demo laboratory on that database engine, removed after the block."""
    with tempfile.TemporaryDirectory() as folder, _database(engine, name) as url:
        laboratory = Laboratory(
            os.environ
            | {
                "DJANGO_SETTINGS_MODULE": "labuncert.site.settings",
                "LABUNCERT_DATA_DIR": folder,
                "LABUNCERT_DEMO_PASSWORD": PASSWORD,
                "LABUNCERT_API_RATE": "1000000",
                "DATABASE_URL": url,
            },
            source,
        )
        laboratory.python("labuncert", "demo", "--no-serve")
        yield laboratory


@contextmanager
def _database(engine: str, name: str) -> Iterator[str]:
    if engine == "SQLite":
        yield ""
        return
    name = f"labuncert_bench_{name}_{os.getpid()}"
    with psycopg.connect(POSTGRES, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
        try:
            yield urlsplit(POSTGRES)._replace(path=name).geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
