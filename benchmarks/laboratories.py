"""Simulated laboratories for the benchmarks, each in a folder and a database of its own."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

POSTGRES = os.environ.get("POSTGRES_URL", "postgres://postgres@127.0.0.1:5432/postgres")
PASSWORD = "benchmark-password"
RELEASE = "aa8d888"
ENGINES = ("PostgreSQL", "SQLite")


@dataclass(frozen=True)
class Laboratory:
    """One installation, given by the environment that its processes run in."""

    environment: dict[str, str]
    # The folder whose labuncert it runs.
    source: str = "."

    def python(self, *arguments: object) -> str:
        """Run a module in this laboratory, and return what it printed."""
        return self._run("-m", *arguments)

    def script(self, name: str, *arguments: object) -> str:
        """Run one of today's benchmark scripts here, whichever release this is."""
        return self._run(Path(__file__).with_name(name), *arguments)

    def _run(self, *arguments: object) -> str:
        command = [sys.executable, *map(str, arguments)]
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
def first_release() -> Iterator[str]:
    """A folder with the first release, taken from git. It runs on today's libraries."""
    with tempfile.TemporaryDirectory() as folder:
        source = subprocess.check_output(["git", "archive", RELEASE])
        with tarfile.open(fileobj=BytesIO(source)) as archive:
            archive.extractall(folder)
        yield folder


@contextmanager
def demo(engine: str, name: str, source: str = ".") -> Iterator[Laboratory]:
    """A new demo laboratory on that database engine, removed after the block."""
    with tempfile.TemporaryDirectory() as folder, _database(engine == "PostgreSQL", name) as url:
        laboratory = Laboratory(
            os.environ
            | {
                "DJANGO_SETTINGS_MODULE": "labuncert.site.settings",
                "LABUNCERT_DATA_DIR": folder,
                "LABUNCERT_DEMO_PASSWORD": PASSWORD,
                "LABUNCERT_API_RATE": "1000000",
                "DATABASE_URL": url,
                "PYTHONPATH": str(Path(source).resolve()),
            },
            source,
        )
        laboratory.python("labuncert", "demo", "--no-serve")
        yield laboratory


@contextmanager
def copy_of(original: Laboratory, name: str) -> Iterator[Laboratory]:
    """A copy of a laboratory that nothing is running in, removed after the block."""
    template = urlsplit(original.environment["DATABASE_URL"]).path.lstrip("/")
    with tempfile.TemporaryDirectory() as folder, _database(bool(template), name, template) as url:
        shutil.copytree(original.environment["LABUNCERT_DATA_DIR"], folder, dirs_exist_ok=True)
        own = {"LABUNCERT_DATA_DIR": folder, "DATABASE_URL": url}
        yield Laboratory(original.environment | own, original.source)


@contextmanager
def _database(postgres: bool, name: str, template: str = "template0") -> Iterator[str]:
    if not postgres:
        yield ""
        return
    name = f"labuncert_bench_{name}_{os.getpid()}"
    with psycopg.connect(POSTGRES, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'")
        try:
            yield urlsplit(POSTGRES)._replace(path=name).geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
