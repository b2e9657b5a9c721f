"""The lists whose rows are kept, as those who use them see them."""

import re

from labuncert.api.tokens import issue_token
from labuncert.bench import kept

PATHS = ("/results/", "/review/", "/documents/issue/", "/api/v1/results/")
PATHS += ("/worksheet/total-iron/",)


class Lists:
    def __init__(self, lab, paths=PATHS):
        manager, analyst = lab.client("manager"), lab.client("analyst")
        self.clients = {path: analyst if "worksheet" in path else manager for path in paths}
        self.token = issue_token(user=lab.manager, name="lists", by=None)[1]

    def read(self, language="en"):
        headers = {"Accept-Language": language, "Authorization": f"Bearer {self.token}"}
        pages = [client.get(path, headers=headers) for path, client in self.clients.items()]
        assert {page.status_code for page in pages} == {200}
        return [re.sub(r'(token" value=)"\w+"', r"\1", page.text) for page in pages]

    def require_fresh(self, languages=("en",)):
        """What is kept from before the last change must equal what is made anew."""
        shown = [self.read(language) for language in languages]
        kept.forget()
        assert [self.read(language) for language in languages] == shown
        return shown
