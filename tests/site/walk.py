"""Every URL of the site, filled in with the demo's records."""

import re

from django.apps import apps
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from labuncert.core.models import User
from labuncert.documents.models import Document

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


def first(name):
    model = next(model for model in apps.get_models() if model._meta.model_name == name)
    return model.objects.order_by("pk").first()


def url_of(name, pattern):
    word = re.split("[:-]", name.partition(":")[2] or name)[0]
    arguments = {}
    for key in pattern.pattern.converters:
        if key == "method":
            arguments[key] = "total-iron"
        elif key == "token":
            arguments[key] = first("document").token
        elif key == "number":
            arguments[key] = 1
        elif name == "quality:lot-amend":
            arguments[key] = Document.objects.filter(kind="lot-certificate")[0].pk
        else:
            model = word if key == "pk" else key
            arguments[key] = first(MODELS.get(model, model)).pk
    query = {"source": first("crm").reference} if name.startswith("quality:impact") else None
    return reverse(name, kwargs=arguments, query=query)


def urls():
    return {name: url_of(name, pattern) for name, pattern in patterns()}


def signed_in(role):
    client = Client()
    client.force_login(User.objects.get(username=role), "django.contrib.auth.backends.ModelBackend")
    return client
