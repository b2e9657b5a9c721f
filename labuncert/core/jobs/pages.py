"""Handing a page's long request to a worker, and the pages that follow it."""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.http.response import HttpResponseBase
from django.middleware.csrf import get_token
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from ..accounts.access import ANY_ROLE, Request, allow, may_open
from ..models import Job
from ..records import audit
from ..records.database import unless_busy
from . import progress, queue

# In a page's address, it asks for the page as that job made it.
_PARAMETER = "job"
_MOST_LISTED = 50
_CSRF_FIELD = re.compile(rb'(?<=name="csrfmiddlewaretoken" value=")\w+')


def in_background(request: Request, title: str, is_long: Callable[[], bool]) -> HttpResponse | None:
    """Queue the request and lead to its progress, or give None if the view must answer it now.

    It must if it is short, if it is the job, if no worker runs, or if the queue cannot be written.
    So must it for a script that fetches an address. The request must not hold a password.
    """
    is_script = request.method == "GET" and "text/html" not in request.headers.get("Accept", "")
    if is_script or not may_queue() or not is_long():
        return None
    jobs: list[Job] = []
    query, data = _without(request.GET, _PARAMETER), _without(request.POST, "csrfmiddlewaretoken")
    environ = _environ(request.method or "GET", request.path_info, query)

    def submit() -> None:
        jobs.append(
            queue.submit(user=request.user, title=title, environ=environ, data=data.encode())
        )

    unless_busy(submit, seconds=1)
    return redirect(jobs[0]) if jobs else None


def may_queue() -> bool:
    """Whether a page can leave long work to a worker."""
    return not progress.is_job() and queue.has_worker()


def post_later(request: Request, title: str, path: str, data: dict[str, Any]) -> Job:
    """Queue a form of another page, as if the user had sent it."""
    environ, body = _environ("POST", path, ""), urlencode(data).encode()
    return queue.submit(user=request.user, title=title, environ=environ, data=body)


def _environ(method: str, path: str, query: str) -> dict[str, str]:
    return {
        "REQUEST_METHOD": method,
        "PATH_INFO": path.encode().decode("latin-1"),
        "QUERY_STRING": query,
        "CONTENT_TYPE": "application/x-www-form-urlencoded",
    }


def _without(data: QueryDict, name: str) -> str:
    return urlencode([(key, values) for key, values in data.lists() if key != name], doseq=True)


@allow(*ANY_ROLE)
def jobs(request: Request) -> HttpResponse:
    """List the user's own jobs of the last day."""
    own = [*map(queue.attend, _own(request)[:_MOST_LISTED])]
    return render(request, "core/jobs.html", {"title": _("Long jobs"), "rows": own})


@allow(*ANY_ROLE)
def job(request: Request, pk: int) -> HttpResponse:
    """Show a job's progress until it ends, and take a wish to cancel it or to run it again."""
    job = get_object_or_404(_own(request), pk=pk)
    if "cancel" in request.POST:
        queue.cancel(job)
    elif "again" in request.POST and not job.is_open:
        with audit.writing():
            job = queue.submit(
                user=request.user, title=job.title, environ=job.environ, data=bytes(job.data)
            )
    if request.method == "POST":
        return redirect(job)
    job, is_poll = queue.attend(job), "HX-Request" in request.headers
    is_file = bool(job.answer and "Content-Disposition" in job.answer["headers"])
    if not job.is_open and is_poll:
        target = _answer_url(job) if job.answer and not is_file else job.get_absolute_url()
        return HttpResponse(headers={"HX-Redirect": target})
    context = {
        "title": job.title,
        "job": job,
        "is_file": is_file,
        "is_stopping": queue.is_cancelled(job),
        "answer_url": job.answer and _answer_url(job),
        **queue.progress_of(job),
    }
    return render(request, "core/job_progress.html" if is_poll else "core/job.html", context)


def _own(request: Request) -> Any:
    """The user's jobs, apart from those of programs."""
    pages = Job.objects.exclude(environ__PATH_INFO__startswith=reverse("dashboard") + "api/")
    return pages.filter(user=request.user)


def _answer_url(job: Job) -> str:
    """The request's own address, so that the links and forms of the answer work as ever."""
    query = "&".join(filter(None, (job.environ["QUERY_STRING"], f"{_PARAMETER}={job.pk}")))
    return f"{job.environ['PATH_INFO']}?{query}"


class AnswerMiddleware(MiddlewareMixin):
    """Serves a job's answer at its request's address, once the user's roles have been checked."""

    def process_view(self, request: Request, *arguments: Any) -> HttpResponseBase | None:
        key = request.GET.get(_PARAMETER, "")
        if request.method != "GET" or not key or not may_open(request.user, request.path_info):
            return None
        job = _own(request).filter(pk=key).first() if key.isdecimal() and len(key) < 19 else None
        is_elsewhere = job and job.environ["PATH_INFO"] != request.path_info
        if job is None or is_elsewhere or (answer := queue.answer_of(job)) is None:
            return HttpResponseRedirect(f"{request.path}?{_without(request.GET, _PARAMETER)}")
        for level, text in job.answer["messages"]:
            messages.add_message(request, level, text)
        if isinstance(answer, HttpResponse):
            # The worker had no browser, so its forms lack this one's token.
            answer.content = _CSRF_FIELD.sub(get_token(request).encode(), answer.content)
        return answer
