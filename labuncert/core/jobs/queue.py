"""Putting a request in the queue, following it, cancelling it, and clearing old ones away."""

import hashlib
import json
import secrets
import shutil
import threading
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.http import FileResponse, HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.utils import timezone, translation

from ..models import Job, User
from ..records.database import unless_busy
from . import presence, running
from .running import ANSWER, CANCEL, PROGRESS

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
    if _is_lost(job):
        lost = Job.objects.filter(pk=job.pk, status=job.status)
        unless_busy(lambda: lost.update(status=Job.Status.INTERRUPTED, ended_at=timezone.now()))
        return Job.objects.get(pk=job.pk)
    if job.status == Job.Status.QUEUED and is_cancelled(job):
        queued = Job.objects.filter(pk=job.pk, status=job.status)
        unless_busy(lambda: queued.update(status=Job.Status.CANCELLED, ended_at=timezone.now()))
        return Job.objects.get(pk=job.pk)
    if job.status == Job.Status.QUEUED and not has_worker():
        transaction.on_commit(threading.Thread(target=_stand_in, daemon=True).start)
    return job


_standing_in = threading.Lock()


def _stand_in() -> None:
    if not _standing_in.acquire(blocking=False):
        return
    try:
        sign = presence.Presence("stand-in")
        try:
            while running.run_next(sign.name):
                pass
        finally:
            sign.close()
    finally:
        connection.close()
        _standing_in.release()


def _is_lost(job: Job) -> bool:
    """Whether its process has died, or it came out of a backup."""
    if job.status == Job.Status.RUNNING:
        return not presence.is_alive(job.worker)
    return job.is_open and not job.folder.exists()


def cancel(job: Job) -> None:
    """Ask a job to stop. It does so at its next step, unless all its work is saved by then."""
    if job.is_open:
        with suppress(FileNotFoundError):
            (job.folder / CANCEL).touch()


def is_cancelled(job: Job) -> bool:
    """Whether it has been asked to stop."""
    return (job.folder / CANCEL).exists()


def progress_of(job: Job) -> dict[str, Any]:
    """A running job's `stage`, and how many steps are `done` of its `total`, if that is known."""
    if job.status == Job.Status.RUNNING:
        with suppress(OSError, ValueError):
            return dict(json.loads((job.folder / PROGRESS).read_bytes()))
    return {"stage": "", "done": 0, "total": None}


def answer_of(job: Job) -> HttpResponseBase | None:
    """The response that the job's request got, or None if it got none."""
    if job.answer is None or not (body := job.folder / ANSWER).exists():
        return None
    status, headers = job.answer["status"], job.answer["headers"]
    if "Location" in headers:
        return HttpResponseRedirect(headers["Location"])
    if "Content-Disposition" not in headers:
        return HttpResponse(body.read_bytes(), status=status, headers=headers)
    response = FileResponse(body.open("rb"), status=status)
    for name, value in headers.items():
        response[name] = value
    return response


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
