"""Twenty analysts and their managers at work through the API, noting what was acknowledged."""

import hashlib
import json
import secrets
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection, HTTPException

from ..lab import PASSWORD

PORTIONS = [
    {"readings": {"M": "0.5011", "Vs": "31.50"}},
    {"readings": {"M": "0.5012", "Vs": "31.40"}},
]
PATIENCE = 180


class Shift:
    def __init__(self, port, tokens):
        self.port, self.tokens, self.ending = port, tokens, threading.Event()
        self.acknowledged = {"samples": {}, "results": {}, "documents": {}, "pdfs": {}}
        self.answers, self.broken, self.refusals = 0, 0, []

    def __enter__(self):
        self.pool = ThreadPoolExecutor(len(self.tokens))
        self.workers = [self.pool.submit(self.work, *pair) for pair in self.tokens]
        return self

    def __exit__(self, *error):
        self.ending.set()
        for worker in self.workers:
            worker.result()

    def wait(self, until):
        deadline = time.monotonic() + PATIENCE
        while not until():
            assert time.monotonic() < deadline
            for worker in self.workers:
                assert not worker.done(), worker.exception()
            time.sleep(0.02)

    def get_on(self, answers):
        goal = self.answers + answers
        self.wait(lambda: self.answers >= goal)

    def work(self, analyst, manager):
        noted = self.acknowledged
        while not self.ending.is_set():
            code = secrets.token_hex(6)
            sample = self.post(analyst, "samples", code=code)
            noted["samples"][sample["number"]] = code
            entry = {"method": "total-iron", "instruments": [1, 2], "portions": PORTIONS}
            result = self.post(analyst, "results", sample=sample["id"], **entry)
            self.post(manager, f"results/{result['id']}/approve", password=PASSWORD)
            noted["results"][result["number"]] = ["approved", "(64.77 ± 0.32) %", 2]
            document = self.post(manager, "documents", results=[result["id"]])
            noted["documents"][document["number"]] = 1
            if document["id"] % 10 == 1:
                pdf = self.send(manager, f"documents/{document['id']}/pdf")
                noted["pdfs"][document["number"]] = hashlib.sha256(pdf).hexdigest()

    def post(self, token, path, **data):
        return json.loads(self.send(token, path, json.dumps(data)))

    def send(self, token, path, body=None):
        """Like a careful program, it repeats a request with the same key until it is answered."""
        headers = {
            "Authorization": f"Bearer {token}",
            "Content-Type": "application/json",
            "Idempotency-Key": secrets.token_hex(8),
        }
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
            try:
                connection.request("POST" if body else "GET", f"/api/v1/{path}/", body, headers)
                response = connection.getresponse()
                answer = response.read()
            except (OSError, HTTPException) as error:
                self.broken += not isinstance(error, ConnectionRefusedError)
            else:
                if response.status in (200, 201):
                    self.answers += 1
                    return answer
                assert response.status == 503, answer
                self.refusals.append(json.loads(answer)["error"])
            finally:
                connection.close()
            time.sleep(0.3)
        raise TimeoutError(path)
