import gettext
import re
import subprocess
from pathlib import Path

import pytest
from django.test import Client
from django.utils import translation

from labuncert.documents.models import Document
from labuncert.registry import vocabulary
from labuncert.registry.models import Crm
from scripts.messages import LANGUAGES, ROOT, catalogue, extract

from ..api.calling import Caller
from ..conftest import program
from ..methods.defining import as_shown
from ..reading import document_text, page_text

# Names, which are the same in every language.
NAMES = {"labuncert", "SHA", "CSV", "PDF", "XLSX", "EWMA", "max"}


def compiled(path):
    with Path(path).open("rb") as file:
        return gettext.GNUTranslations(file)._catalog


def test_every_text_is_translated_and_compiled(tmp_path):
    program("xgettext")
    template = extract(tmp_path)
    for source in map(catalogue, LANGUAGES):
        compared = subprocess.run(["msgcmp", source, template], capture_output=True, text=True)
        assert compared.returncode == 0, f"Run `make messages`, and translate: {compared.stderr}"
        subprocess.run(["msgfmt", "--check", "-o", tmp_path / "fresh.mo", source], check=True)
        assert compiled(tmp_path / "fresh.mo") == compiled(source.with_suffix(".mo"))


def test_no_template_holds_unmarked_words():
    blocks = r"{% block form_class %}.*?{% endblock %}|{% blocktranslate.*?{% endblocktranslate %}"
    marked = blocks + r"|{%.*?%}|{{.*?}}|{#.*?#}"
    for path in (ROOT / "templates").rglob("*.*"):
        markup = re.sub(marked, "", path.read_text(), flags=re.S)
        spoken = re.findall(r'(?:aria-label|title|placeholder|alt)="([^"]*)"', markup)
        text = " ".join([re.sub(r"<[^>]*>|&\w+;", " ", markup), *spoken])
        assert set(re.findall(r"[A-Za-z]{3,}", text)) <= NAMES, path


def test_each_user_picks_a_language_and_programs_get_english(lab):
    lab.titre(when="2025-03-18 08:00")
    url = lab.result(when="2025-03-18 09:30").get_absolute_url()
    assert "Мова" in Client().get("/accounts/login/", HTTP_ACCEPT_LANGUAGE="uk-UA").text
    lab.client("analyst").post("/accounts/language/", {"language": "ru"})
    shown = page_text(lab.client("analyst").get(url))
    assert "(64,77 ± 0,32) %" in shown
    assert "18.03.2025 09:30" in shown
    assert "(64.77 ± 0.32) %" in page_text(lab.client("manager").get(url))
    answer = Caller(lab.analyst).client.get(f"/api/v1{url}", HTTP_ACCEPT_LANGUAGE="uk")
    assert answer.json()["statement"] == "(64.77 ± 0.32) %"


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_form_saved_as_shown_changes_nothing(lab, language):
    client, before = lab.client("metrologist"), lab.crm.values
    client.post("/accounts/language/", {"language": language})
    page = client.get(f"/crms/{lab.crm.pk}/edit/")
    assert (
        "Total iron"
        not in page.text.replace('name="name" value="Total iron"', "").split("<form")[-1]
    )
    assert client.post(page.request["PATH_INFO"], as_shown(page) | {"reason": "x"}).url
    assert Crm.objects.get().values == before
    for known in vocabulary.built_in_terms:
        with translation.override(language):
            assert vocabulary.term(translation.gettext(known)).casefold() == known.casefold()


def test_a_document_takes_the_chosen_language_and_an_amendment_keeps_it(lab):
    lab.titre()
    result, client = lab.approved(), lab.client("manager")
    form = {"kind": "test-certificate", "language": "uk"}
    draft = lab.result()
    refused = client.post("/documents/issue/", form | {"results": f"{draft.pk}:1"})
    assert "cannot be reported" in refused.text
    client.post("/documents/issue/", form | {"results": f"{result.pk}:{result.revision}"})
    first = Document.objects.get()
    second = lab.certificate(result, replaces=first, reason="Another address")
    assert second.content["body"]["changes"] == []
    for text in map(document_text, (first, second)):
        assert "(64,77 ± 0,32) %" in text
        assert "Сертифікат випробувань" in text
