from django.test import Client

from labuncert.api.tokens import issue_token


class Caller:
    """A program that holds one user's token."""

    def __init__(self, user):
        self.token, secret = issue_token(user=user, name="test", by=user)
        self.client = Client(
            enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"}
        )

    def send(self, path, data, method="post", **options):
        return getattr(self.client, method)(f"/api/v1/{path}/", data, "application/json", **options)

    def post(self, path, **data):
        response = self.send(path, data)
        assert response.status_code in (200, 201), response.json()
        return response.json()

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}/", query)


def portions(symbols, *rows):
    return [{"readings": dict(zip(symbols.split(), row.split(), strict=True))} for row in rows]
