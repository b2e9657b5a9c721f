from html.parser import HTMLParser

from labuncert.methods import services
from labuncert.methods.definition import FORMAT, Definition
from labuncert.methods.models import Method

TYPED = {"symbol": "x", "name": "Result", "unit": "%", "source": "typed"}


def simple(**determination):
    stage = {"symbol": "X", "name": "Content", "unit": "%", "formula": "x", "inputs": [TYPED]}
    stage |= {"portions": 1} | determination
    return Definition.read({"format": FORMAT, "code": "own", "name": "Own", "determination": stage})


def changed(code, **determination):
    content = Method.objects.get(code=code).current.content
    return Definition.read(content | {"determination": content["determination"] | determination})


def publish(lab, definition):
    draft = services.import_definition(definition=definition, by=lab.metrologist)
    return services.publish(version=draft, by=lab.metrologist, reason="test")


class _Form(HTMLParser):
    def __init__(self):
        super().__init__()
        self.data, self.open = {}, None

    def handle_starttag(self, tag, attributes):
        at = dict(attributes)
        if tag == "input" and "name" in at and (at.get("type") != "checkbox" or "checked" in at):
            self.data[at["name"]] = at.get("value", "on" if "checked" in at else "")
        elif tag in ("select", "textarea"):
            self.open = tag, at["name"]
        elif tag == "option" and self.open and ("selected" in at or self.open[1] not in self.data):
            self.data[self.open[1]] = at["value"]

    def handle_data(self, text):
        if self.open and self.open[0] == "textarea":
            self.data[self.open[1]] = text.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


def as_shown(response):
    """What a browser would send for the page's form, untouched."""
    form = _Form()
    form.feed(response.text)
    return {name: value for name, value in form.data.items() if "__prefix__" not in name}
