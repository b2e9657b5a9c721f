"""Every URL of the site, filled in with the demo's records."""

import re

from django.apps import apps
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from labuncert.core.models import User
from labuncert.documents.models import Document
from labuncert.registry.models import Crm

# The model behind a URL's key, where the URL's name does not begin with it.
MODELS = {
    "download": "document",
    "withdraw": "document",
    "amend": "document",
    "reissue": "document",
    "other": "methodversion",
}


def patterns(resolver=None, namespace=""):
    for item in (resolver or get_resolver()).url_patterns:
        if isinstance(item, URLResolver):
            yield from patterns(item, f"{item.namespace}:" if item.namespace else namespace)
        elif namespace != "v1:" and item.name:
            yield f"{namespace}{item.name}", item


def model_of(name, key):
    """The model whose record fills one key of a URL, or None."""
    word = re.split("[:-]", name.partition(":")[2] or name)[0] if key == "pk" else key
    # "token" is a model too, but as a key it is a document's.
    word = "document" if key == "token" else MODELS.get(word, word)
    return next((model for model in apps.get_models() if model._meta.model_name == word), None)


def url_of(name, pattern, chosen=None):
    """With the `chosen` records by key, and else the first of each model."""
    arguments = {}
    for key in pattern.pattern.converters:
        if record := (chosen or {}).get(key):
            arguments[key] = getattr(record, {"method": "code", "token": "token"}.get(key, "pk"))
        elif key in ("method", "number"):
            arguments[key] = {"method": "total-iron", "number": 1}[key]
        elif name == "quality:lot-amend":
            arguments[key] = Document.objects.filter(kind="lot-certificate")[0].pk
        else:
            record = model_of(name, key).objects.order_by("pk").first()
            arguments[key] = record.token if key == "token" else record.pk
    query = {"source": Crm.objects.first().reference} if name.startswith("quality:impact") else None
    return reverse(name, kwargs=arguments, query=query)


def urls():
    return {name: url_of(name, pattern) for name, pattern in patterns()}


def signed_in(role):
    client = Client()
    client.force_login(User.objects.get(username=role), "django.contrib.auth.backends.ModelBackend")
    return client
