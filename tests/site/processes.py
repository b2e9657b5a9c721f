"""The `labuncert` command in a process of its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

COMMAND = (sys.executable, "-m", "labuncert")


def environment(folder, **more):
    ours = {"LABUNCERT_DATA_DIR": str(folder), "DATABASE_URL": ""}
    ours["DJANGO_SETTINGS_MODULE"] = "labuncert.site.settings"
    return os.environ | ours | more


def run(folder, *arguments, **more):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(folder, **more), capture_output=True, text=True)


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
            printed = ""
            while not (found := re.search(r"Serving at (\S+)", printed)):
                line = process.stdout.readline()
                assert line, printed
                printed += line
            yield found[1], printed
        finally:
            process.kill()
