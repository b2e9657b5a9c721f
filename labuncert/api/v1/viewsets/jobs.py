"""Starting, following and cancelling jobs."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http.response import HttpResponseBase
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import EVERYONE, allow
from labuncert.core.jobs import queue
from labuncert.core.models import Job
from labuncert.core.records import audit
from labuncert.core.records.database import unless_busy

from ... import idempotency
from ...protocol import Conflict
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE
from ...viewsets import RecordViewSet, ServiceViewSet
from ..serializers.jobs import JobSerializer

Handler = Callable[..., Response]


def may_be_job(title: str) -> Callable[[Handler], Handler]:
    """Let a POST run in the background if it asks to. Its body must not hold a password."""

    def decorate(handler: Handler) -> Handler:
        @wraps(handler)
        def answer(view: ServiceViewSet, request: Request, **kwargs: Any) -> Response:
            if "respond-async" not in request.headers.get("Prefer", "").lower():
                return handler(view, request, **kwargs)
            job = queue.attend(_submit(view, request, title))
            address = reverse("api:v1:jobs-detail", args=[job.pk])
            headers = {"Location": address, "Preference-Applied": "respond-async"}
            return Response(JobSerializer(job).data, 202, headers=headers)

        return answer

    return decorate


def _submit(view: ServiceViewSet, request: Request, title: str) -> Job:
    view.request_serializer.is_valid(raise_exception=True)
    environ = {
        "REQUEST_METHOD": "POST",
        "PATH_INFO": request.path_info,
        "CONTENT_TYPE": "application/json",
        "HTTP_IDEMPOTENCY_KEY": request.headers.get(idempotency.HEADER, ""),
    }
    jobs: list[Job] = []

    def submit() -> None:
        data = getattr(request, "raw_body", b"")
        jobs.append(queue.submit(user=view.user, title=title, environ=environ, data=data))

    unless_busy(submit)
    if not jobs:
        with audit.writing():
            submit()
    return jobs[0]


class JobViewSet(RecordViewSet):
    """The user's own jobs of the last day. Start one with the header “Prefer: respond-async”."""

    queryset = Job.objects.filter(environ__PATH_INFO__startswith="/api/")
    serializer_class = JobSerializer
    filter_backends = []

    def get_queryset(self) -> Any:
        return super().get_queryset().filter(user=self.request.user.pk)

    def paginate_queryset(self, queryset: Any) -> Any:
        return [*map(queue.attend, super().paginate_queryset(queryset) or ())]

    def get_object(self) -> Job:
        return queue.attend(super(ServiceViewSet, self).get_object())

    @allow(*EVERYONE)
    @extend_schema(parameters=[NO_IDEMPOTENCY_KEY])
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: int) -> Response:
        """Ask a job to stop. Follow it until it has ended, since its work may be saved by then."""
        self.request_serializer.is_valid(raise_exception=True)
        queue.cancel(self.get_object())
        return Response(self.get_serializer(self.get_object()).data)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def result(self, request: Request, pk: int) -> HttpResponseBase:
        """The answer that the request would have had at once, with the same HTTP status."""
        job = self.get_object()
        if (answer := queue.answer_of(job)) is None:
            raise Conflict(f"This job has no result. It is {job.status}.")
        return answer
