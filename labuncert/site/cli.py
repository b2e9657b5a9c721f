"""The `labuncert` command. All but `calc` are Django management commands."""

import argparse
import io
import json
import os
import sys
from contextlib import nullcontext
from pathlib import Path

from labuncert import __version__

from .paths import default_data_dir

USAGE = """usage: labuncert COMMAND [--help]

  serve         migrate and serve a laboratory
  demo          fill an empty data folder with the demo laboratory, and serve it
  calc FILE     answer JSON requests with the calculator
  import FILE   import readings from a spreadsheet
  token USER    print a new API token
  verify        check that no record has been altered
  backup FILE   write the whole laboratory to one archive
  restore FILE  load an archive into an empty database
  remind        e-mail what falls due
  worker        run long jobs, for a server other than serve
  help          list every command, Django's own too
"""


def main() -> None:
    """Run the command that the command line names."""
    for stream in (sys.stdout, sys.stderr):
        # Cron's locale may be ASCII, and a Windows code page lacks some letters.
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if stream.encoding == "ascii" else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if command in ("-h", "--help"):
        print(USAGE, end="")
    elif command == "--version":
        print(__version__)
    elif command == "calc":
        # Kept clear of Django, so that it needs no data folder and starts quickly.
        sys.exit(calc(sys.argv[2:]))
    else:
        from django.core.management import execute_from_command_line

        if command == "demo":
            os.environ.setdefault("LABUNCERT_DATA_DIR", f"{default_data_dir()}-demo")
        os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labuncert.site.settings")
        execute_from_command_line(["labuncert", *sys.argv[1:]])


def calc(arguments: list[str]) -> int:
    """Print the answers to a file of requests. The exit status is 2 if any is an error."""
    from labuncert.calculator.dispatch import MAX_BYTES, calculate
    from labuncert.files.json_text import load_json
    from labuncert.metrology.errors import InputError

    parser = argparse.ArgumentParser(
        prog="labuncert calc", description="Answer a JSON request, or a list of them."
    )
    parser.add_argument("file", help="a JSON file, or - for standard input")
    name = parser.parse_args(arguments).file
    try:
        with nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
            answer = calculate(load_json(file.read(MAX_BYTES + 1), max_bytes=MAX_BYTES))
    except OSError as error:
        answer = {"error": f"Cannot read {name}: {error.strerror}."}
    except InputError as error:
        answer = {"error": str(error)}
    # JSON is UTF-8 whatever the console's code page.
    text = json.dumps(answer, indent=2, ensure_ascii=False)
    sys.stdout.buffer.write(f"{text}\n".encode(errors="backslashreplace"))
    answers = answer if isinstance(answer, list) else [answer]
    return 2 if any("error" in item for item in answers) else 0
