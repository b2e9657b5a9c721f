"""The `labuncert` command in a process of its own."""

import os
import re
import secrets
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg

COMMAND = (sys.executable, "-m", "labuncert")


def environment(folder, **more):
    ours = {"LABUNCERT_DATA_DIR": str(folder), "DATABASE_URL": ""}
    ours["DJANGO_SETTINGS_MODULE"] = "labuncert.site.settings"
    return os.environ | ours | more


def run(folder, *arguments, **more):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(folder, **more), capture_output=True, text=True)


def address_of(process):
    printed = ""
    while not (found := re.search(r"Serving at (\S+)", printed)):
        line = process.stdout.readline()
        assert line, printed
        printed += line
    return found[1], printed


@contextmanager
def new_database():
    """The address of an empty database of the kind that the tests run on."""
    if not (url := os.environ.get("TEST_DATABASE_URL")):
        yield ""
        return
    name = f"test_labuncert_{secrets.token_hex(4)}"
    with psycopg.connect(
        urlsplit(url)._replace(path="postgres").geturl(), autocommit=True
    ) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(url)._replace(path=name).geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def serving(folder, *arguments, command=COMMAND, cwd=None, **more):
    """Yields the server's address, and what it printed before it."""
    with subprocess.Popen(
        [*command, *arguments, "--port", "0"],
        env=environment(folder, **more),
        cwd=cwd,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield address_of(process)
        finally:
            process.kill()
