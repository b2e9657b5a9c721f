"""What was typed into a form survives a sign-in that expired meanwhile."""

from django.http import HttpRequest, QueryDict

MAX_LENGTH = 200_000
_KEY = "interrupted"


def keep(request: HttpRequest) -> None:
    """Put a posted form into the session, without its passwords."""
    if "form_token" not in request.POST:
        return
    data = request.POST.copy()
    for name in [name for name in data if "password" in name or name == "csrfmiddlewaretoken"]:
        del data[name]
    if len(encoded := data.urlencode()) <= MAX_LENGTH:
        # The anonymous session carries over into the next sign-in.
        request.session[_KEY] = [request.path, encoded]


def take(request: HttpRequest) -> QueryDict | None:
    """Remove and return the form that was kept for this page, if there is one."""
    if request.session.get(_KEY, [None])[0] != request.path:
        return None
    return QueryDict(request.session.pop(_KEY)[1])
