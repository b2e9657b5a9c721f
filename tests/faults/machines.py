"""A server, a PostgreSQL and a small disk of the test's own, which it may break."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from ..site.processes import COMMAND, address_of


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    def __init__(self, environment, *options):
        self.port, self.environment, self.options = free_port(), environment, options

    def start(self):
        self.process = subprocess.Popen(
            [*COMMAND, "serve", "--port", str(self.port), *self.options],
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        address_of(self.process)

    def kill(self):
        with self.process:
            os.killpg(self.process.pid, signal.SIGKILL)


class Postgres:
    def __init__(self, folder):
        places = [shutil.which("pg_ctl"), *Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")]
        self.program = next(filter(None, places), None)
        if self.program is None:
            pytest.skip("PostgreSQL's pg_ctl is not installed")
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.getuid() == 0 else None
        self.folder, port = folder / "postgres", free_port()
        self.folder.mkdir()
        if self.user:
            shutil.chown(self.folder, self.user)
        self.url = f"postgres://postgres@127.0.0.1:{port}/postgres"
        self.options = f"-p {port} -h 127.0.0.1 -k ''"
        self.control("init", "-o", "-U postgres -A trust -E UTF8 --no-sync")
        self.start()

    def control(self, *arguments, check=True):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "/"}
        command = [self.program, "-D", self.folder, *arguments]
        subprocess.run(command, user=self.user, check=check, **quiet)

    def start(self):
        self.control("start", "-o", self.options)

    def crash(self):
        self.control("stop", "-m", "immediate", check=False)


@contextmanager
def small_disk(folder):
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("A small disk needs the right to mount one")
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(folder):
    ballast = folder / "ballast"
    with ballast.open("wb", buffering=0) as file, pytest.raises(OSError, match="No space"):
        while file.write(bytes(2**20)):
            pass
    try:
        yield
    finally:
        ballast.unlink()
