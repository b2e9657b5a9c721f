"""A laboratory's users, over HTTP."""

import json
import time
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

from .laboratories import PASSWORD, Laboratory

# The keys of the first simulated result, and of the first control.
RESULT, CONTROL = 2_000_000, 2_000_001


class Browser:
    """A small HTTP client that keeps cookies, and signs in if it is given a user."""

    def __init__(self, address: str, user: str = "", token: str = "") -> None:
        self.server, self.cookies = urlsplit(address).netloc, {}
        self.headers = {"Authorization": f"Bearer {token}"}
        if user:
            self.ask("/accounts/login/")
            self.ask("/accounts/login/", {"username": user, "password": PASSWORD}, 302)

    def api(self, path: str, data: dict | None = None) -> Any:
        """GET from the API, or create a record."""
        body = self.ask(f"/api/v1/{path}/", data and json.dumps(data), 201 if data else 200)
        return json.loads(body)

    def ask(self, path: str, data: Any = None, status: int = 200, **headers: str) -> bytes:
        """GET a path, or POST a form or JSON text to it. The status must be as given."""
        is_form = isinstance(data, dict)
        headers |= self.headers | {
            "Cookie": "; ".join(self.cookies.values()),
            "X-CSRFToken": self.cookies.get("csrftoken", "").partition("=")[2],
            "Content-Type": "application/" + ("x-www-form-urlencoded" if is_form else "json"),
        }
        connection = HTTPConnection(self.server)
        connection.request(
            "POST" if data else "GET", path, urlencode(data) if is_form else data, headers
        )
        response = connection.getresponse()
        body = response.read()
        connection.close()
        assert response.status == status, (path, response.status, body[:300])
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies[cookie.partition("=")[0]] = cookie.partition(";")[0]
        return body


class Staff:
    """A manager and an analyst, signed in to a laboratory that is being served."""

    def __init__(self, laboratory: Laboratory, address: str) -> None:
        self.address = address
        token = laboratory.python("labuncert", "token", "analyst").strip()
        self.manager, self.analyst = (Browser(address, n, token) for n in ("manager", "analyst"))

    def open(self, user: str, *paths: str) -> None:
        """Fetch a page, and any parts that it would fetch in turn."""
        for path in paths:
            getattr(self, user).ask(path)

    def register(self) -> int:
        """Register a sample, and return its key."""
        return self.analyst.api("samples", {"code": f"B-{time.time_ns()}"})["id"]

    def enter(self, key: int = RESULT) -> None:
        """Enter a stored result's readings for a new sample. A control stays a draft."""
        like = self.analyst.api(f"results/{key}")
        certificates = (self.analyst.api(f"calibrations/{n}") for n in like["calibrations"])
        body = {
            "sample": self._control(like["control"]) if like["control"] else self.register(),
            "method": "total-iron",
            "portions": [{"readings": portion["readings"]} for portion in like["portions"]],
            "instruments": [certificate["instrument"] for certificate in certificates],
            "submit": not like["control"],
        }
        self.analyst.api("results", body)

    def _control(self, crm: int) -> int:
        body = json.dumps({"method": "total-iron", "crm": crm})
        return json.loads(self.analyst.ask("/api/v1/charts/control-sample/", body))["id"]
