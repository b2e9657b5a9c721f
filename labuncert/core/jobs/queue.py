"""Putting a request in the queue, following it, cancelling it, and clearing old ones away."""

import hashlib
import json
import secrets
import shutil
import threading
from contextlib import closing, suppress
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.db.models.functions import Now
from django.http import HttpResponse, HttpResponseRedirect, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils import timezone, translation

from ..models import Job, User
from ..records.database import unless_busy
from . import presence, running
from .relay import SILENCE, read_progress, relaying
from .running import CANCEL

WORKER = "worker"


def has_worker() -> bool:
    """Whether a worker is there to take a job."""
    return presence.any_alive(WORKER)


def submit(*, user: User, title: str, environ: dict[str, str], data: bytes = b"") -> Job:
    """Queue a request, to run as that user in the active language. One that is under way stays."""
    fingerprint = hashlib.sha256(json.dumps(environ, sort_keys=True).encode() + data).hexdigest()
    for same in Job.objects.filter(user=user, fingerprint=fingerprint, status__in=Job.OPEN):
        if not is_cancelled(same) and not _is_lost(same):
            return same
    job = Job(user=user, title=title, environ=environ, data=data, fingerprint=fingerprint)
    job.language = translation.get_language() or settings.LANGUAGE_CODE
    job.token = secrets.token_hex(16)
    job.folder.mkdir(parents=True)
    job.save()
    return job


def attend(job: Job) -> Job:
    """Make sure that the job will end, and return it as it stands. Call it for whoever asks.

    One whose process has died is marked. If no worker runs, a thread of this process takes it.
    """
    ended = None
    if _is_lost(job):
        ended = Job.Status.INTERRUPTED
    elif job.status == Job.Status.QUEUED and is_cancelled(job):
        ended = Job.Status.CANCELLED
    elif job.status == Job.Status.QUEUED and job.folder.exists() and not has_worker():
        transaction.on_commit(threading.Thread(target=_stand_in, daemon=True).start)
    if ended is None:
        return job
    unchanged = Job.objects.filter(pk=job.pk, status=job.status)
    unless_busy(lambda: unchanged.update(status=ended, ended_at=timezone.now()))
    return Job.objects.get(pk=job.pk)


_standing_in = threading.Lock()


def _stand_in() -> None:
    if not _standing_in.acquire(blocking=False):
        return
    try:
        with closing(presence.Presence("stand-in")) as sign, relaying():
            while running.run_next(sign.name):
                pass
    finally:
        connection.close()
        _standing_in.release()


def _is_lost(job: Job) -> bool:
    """Whether its process has died. Of another server's, only a long silence tells that."""
    if not job.is_open:
        return False
    if job.folder.exists():
        return job.status == Job.Status.RUNNING and not presence.is_alive(job.worker)
    return Job.objects.filter(pk=job.pk, seen_at__lt=Now() - SILENCE).exists()


def cancel(job: Job) -> None:
    """Ask a job to stop. It does so at its next step, unless all its work is saved by then."""
    try:
        (job.folder / CANCEL).touch()
    except FileNotFoundError:
        if job.is_open:
            unless_busy(lambda: Job.objects.filter(pk=job.pk).update(stop=True))


def is_cancelled(job: Job) -> bool:
    """Whether it has been asked to stop."""
    return job.stop or (job.folder / CANCEL).exists()


def progress_of(job: Job) -> dict[str, Any]:
    """A running job's `stage`, and how many steps are `done` of its `total`, if that is known."""
    told = job.status == Job.Status.RUNNING and (read_progress(job) or job.progress)
    return told or {"stage": "", "done": 0, "total": None}


def answer_of(job: Job) -> HttpResponseBase | None:
    """The response that the job's request got, or None if it got none."""
    if job.answer is None:
        return None
    status, headers = job.answer["status"], job.answer["headers"]
    if "Location" in headers:
        return HttpResponseRedirect(headers["Location"])
    keys = job.parts.values_list("pk", flat=True)
    body = (bytes(job.parts.get(pk=key).data) for key in keys)
    kind = StreamingHttpResponse if "Content-Disposition" in headers else HttpResponse
    return kind(body, status=status, headers=headers)


def clear_old() -> None:
    """Mark the jobs that were interrupted, and remove those that ended over `Job.KEPT` ago."""
    for job in Job.objects.filter(status__in=Job.OPEN):
        if _is_lost(job):
            attend(job)
    before = timezone.now() - Job.KEPT
    if (old := Job.objects.filter(ended_at__lt=before)).exists():
        unless_busy(old.delete)
    known = set(Job.objects.values_list("token", flat=True))
    for folder in Job(token="").folder.glob("*"):
        with suppress(OSError):
            if folder.name not in known and folder.stat().st_mtime < before.timestamp():
                shutil.rmtree(folder)
    presence.clear_dead()
