"""Running a job: its request goes to the same view as ever, and the response is kept."""

import json
import logging
import shutil
import time
from contextlib import suppress
from io import BytesIO
from typing import Any

from django.contrib.messages.storage.base import BaseStorage
from django.core.handlers.exception import convert_exception_to_response
from django.core.handlers.wsgi import WSGIRequest
from django.db import DatabaseError, InterfaceError, close_old_connections, connection
from django.http.response import HttpResponseBase
from django.urls import resolve
from django.utils import timezone, translation

from ..accounts.access import require_role
from ..models import Job, JobPart, Laboratory, User
from . import progress

log = logging.getLogger("labuncert.jobs")

# The files in a job's folder.
PROGRESS, CANCEL, _ANSWER = "progress.json", "cancel", "answer"
_REPORT_SECONDS = 0.2
_ENDING_ATTEMPTS = 60
_PART_BYTES = 2**20


class _Reporter:
    """Writes a job's progress to its folder, and looks there for a wish to cancel."""

    def __init__(self, job: Job) -> None:
        self.job, self.may_stop = job, True
        self.stage, self.done, self.reported_at = "", 0, 0.0
        self.total: int | None = None

    def start(self, stage: str, total: int | None) -> None:
        self.stage, self.done, self.total = str(stage), 0, total
        self._report()

    def advance(self, count: int) -> None:
        self.done += count
        if time.monotonic() > self.reported_at + _REPORT_SECONDS:
            self._report()

    def note_saved(self, *, whole: bool) -> None:
        self._report()
        if not Job.objects.filter(pk=self.job.pk, status=Job.Status.RUNNING).update(saved=True):
            # Its user has been told that it ended, so it must not save now.
            raise progress.Cancelled
        self.may_stop = not whole

    def _report(self) -> None:
        if self.may_stop and (self.job.folder / CANCEL).exists():
            raise progress.Cancelled
        self.reported_at, draft = time.monotonic(), self.job.folder / f"{PROGRESS}.new"
        with suppress(OSError):
            draft.write_text(
                json.dumps({"stage": self.stage, "done": self.done, "total": self.total})
            )
            draft.replace(self.job.folder / PROGRESS)


class _Messages(BaseStorage):
    """Holds what a view tells its user, until the answer is fetched."""

    def _get(self, *args: Any, **kwargs: Any) -> tuple[list[Any], bool]:
        return [], True


def run_next(worker: str) -> bool:
    """Run this server's oldest queued job. False if there is none. `worker` names a presence."""
    queued = Job.objects.filter(status=Job.Status.QUEUED)
    if (job := next((job for job in queued.order_by("pk") if job.folder.exists()), None)) is None:
        return False
    # Of two workers that saw it, only one changes the row.
    if queued.filter(pk=job.pk).update(status=Job.Status.RUNNING, worker=worker):
        status, answer = _run(job)
        _end(job, status, answer)
    return True


def _run(job: Job) -> tuple[Job.Status, dict[str, Any] | None]:
    token = progress.listener.set(_Reporter(job))
    try:
        progress.start("")
        laboratory = Laboratory.load()
        with translation.override(job.language), timezone.override(laboratory.zone):
            answer = _answer(job, _request(job, laboratory))
    except progress.Cancelled:
        return Job.Status.CANCELLED, None
    except Exception:
        log.exception("Job %s failed.", job.pk)
        return Job.Status.FAILED, None
    finally:
        progress.listener.reset(token)
    return Job.Status.DONE if answer["status"] < 400 else Job.Status.FAILED, answer


def _request(job: Job, laboratory: Laboratory) -> Any:
    data = bytes(job.data)
    server = {"SERVER_NAME": "localhost", "SERVER_PORT": "80", "wsgi.url_scheme": "http"}
    body = {"wsgi.input": BytesIO(data), "CONTENT_LENGTH": str(len(data))}
    request: Any = WSGIRequest(server | job.environ | body)
    # Read now, because the user's roles may have changed while it waited.
    request.user = request.job_user = User.objects.get(pk=job.user_id)
    request.laboratory, request.session, request._messages = laboratory, {}, _Messages(request)
    return request


@convert_exception_to_response
def _respond(request: Any) -> HttpResponseBase:
    request.resolver_match = view, args, kwargs = resolve(request.path_info)
    # The API's views check roles themselves.
    if not getattr(view, "public", False):
        require_role(request.user, *view.roles)
    response = view(request, *args, **kwargs)
    return response.render() if hasattr(response, "render") else response  # type: ignore[no-any-return]


def _answer(job: Job, request: Any) -> dict[str, Any]:
    response: Any = _respond(request)
    with (job.folder / _ANSWER).open("wb") as file:
        file.writelines(response)
    return {
        "status": response.status_code,
        "headers": dict(response.headers),
        "messages": [
            [item.level, str(item.message)] for item in request._messages._queued_messages
        ],
    }


def _end(job: Job, status: Job.Status, answer: dict[str, Any] | None) -> None:
    """Write the outcome, waiting for a database that is busy or restarting."""
    running = Job.objects.filter(pk=job.pk, status=Job.Status.RUNNING)
    for remaining in reversed(range(_ENDING_ATTEMPTS)):
        try:
            if answer:
                _store_body(job)
            running.update(status=status, answer=answer, ended_at=timezone.now())
        except (DatabaseError, InterfaceError) as error:
            if not remaining or connection.in_atomic_block:
                # Only the end of this process tells others that the job is not running.
                raise SystemExit(f"Cannot record the end of job {job.pk}: {error}") from None
            close_old_connections()
            time.sleep(1)
        else:
            shutil.rmtree(job.folder, ignore_errors=True)
            return


def _store_body(job: Job) -> None:
    """Piece by piece, so that nobody's save waits for a large file."""
    job.parts.all().delete()
    with (job.folder / _ANSWER).open("rb") as file:
        while piece := file.read(_PART_BYTES):
            JobPart.objects.create(job=job, data=piece)
