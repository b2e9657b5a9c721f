"""Reading pages and PDFs as their users do."""

import html
import re
import subprocess

from labuncert.documents.services import pdf_of

from .conftest import program


def page_text(response):
    markup = re.sub(r"</?(var|sub|a|strong|span)\b[^>]*>", "", response.content.decode())
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def pdf_pages(data):
    command = [program("pdftotext"), "-raw", "-", "-"]
    text = subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def pdf_text(data):
    return " ".join(pdf_pages(data))


def document_text(document):
    return pdf_text(bytes(pdf_of(document).data))
