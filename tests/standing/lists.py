"""The lists whose rows are kept, as a manager sees them."""

import re

from labuncert.api.tokens import issue_token
from labuncert.bench import kept

PATHS = ("/results/", "/review/", "/documents/issue/", "/api/v1/results/")


class Lists:
    def __init__(self, lab, paths=PATHS):
        self.client, self.paths = lab.client("manager"), paths
        self.token = issue_token(user=lab.manager, name="lists", by=None)[1]

    def read(self, language="en"):
        headers = {"Accept-Language": language, "Authorization": f"Bearer {self.token}"}
        pages = [self.client.get(path, headers=headers) for path in self.paths]
        assert {page.status_code for page in pages} == {200}
        return [re.sub(r'(token" value=)"\w+"', r"\1", page.text) for page in pages]

    def require_fresh(self, languages=("en",)):
        """What is kept from before the last change must equal what is made anew."""
        shown = [self.read(language) for language in languages]
        kept.forget()
        assert [self.read(language) for language in languages] == shown
        return shown
