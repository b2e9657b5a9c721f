"""Collects every text for translation, merges it into the catalogues, and compiles them."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
LANGUAGES = ("uk", "ru")
# The keys of built-in methods and procedures whose values people read.
TEXTS = {
    "answers", "blank", "checks", "component", "description", "instrument", "message", "name",
    "output", "quantity", "reference", "text", "traceability",
}  # fmt: skip


def texts(value: object, key: str = "") -> Iterator[str]:
    """The texts for translation in a built-in definition's JSON."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from texts(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from texts(item, key)
    elif isinstance(value, str) and key in TEXTS:
        yield value


def extract(folder: Path) -> Path:
    """The template of the catalogues, made in an empty folder."""
    for name in ("labuncert", "templates"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    data = [*folder.glob("labuncert/*/builtin/*.json"), *folder.glob("labuncert/*/proof/*.json")]
    for file in data:
        calls = (
            f"_({json.dumps(text, ensure_ascii=False)})\n"
            for text in texts(json.loads(file.read_text("utf-8")))
        )
        file.with_suffix(".json.py").write_text("".join(calls), "utf-8")
    (folder / "locale").mkdir()
    script = (
        "import django; from django.conf import settings; settings.configure(); django.setup();"
        "from django.core.management import call_command;"
        "call_command('makemessages', locale=['en'], keep_pot=True, add_location='file',"
        " no_wrap=True, verbosity=0)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
    template = folder / "locale" / "django.pot"
    entries = re.sub(r'"POT-Creation-Date.*\n', "", template.read_text("utf-8")).split("\n\n")
    # Placeholders all have names, and xgettext takes "% of" for one that has none.
    entries = [x if "%(" in x else re.sub(r"#, .*python-format\n", "", x) for x in entries]
    template.write_text("\n\n".join(entries), "utf-8")
    return template


def catalogue(language: str) -> Path:
    """The path of a language's .po file."""
    return ROOT / "locale" / language / "LC_MESSAGES" / "django.po"


def main() -> None:
    """Update and compile each language's catalogue."""
    with tempfile.TemporaryDirectory() as folder:
        template = extract(Path(folder))
        for source in map(catalogue, LANGUAGES):
            merge = ["msgmerge", "-q", "--no-wrap", "--no-fuzzy-matching", source, template]
            merged = subprocess.check_output(merge)
            tidy = ["msgattrib", "--no-wrap", "--no-obsolete", "-o", source, "-"]
            subprocess.run(tidy, input=merged, check=True)
            build = ["msgfmt", "--check", "--statistics", "-o", source.with_suffix(".mo"), source]
            subprocess.run(build, check=True)


if __name__ == "__main__":
    main()
