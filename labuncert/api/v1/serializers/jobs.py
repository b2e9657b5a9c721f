"""Long requests that run in the background."""

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.core.jobs import queue
from labuncert.core.models import Job


class JobProgressSerializer(serializers.Serializer[object]):
    """Where a running job has got to. `total` is null while it is not known."""

    stage = serializers.CharField(allow_blank=True)
    done = serializers.IntegerField()
    total = serializers.IntegerField(allow_null=True)


class JobSerializer(serializers.ModelSerializer[Job]):
    """A job. `saved` says whether any of its work is on record, however it ended."""

    progress = serializers.SerializerMethodField()
    result_status = serializers.SerializerMethodField()

    class Meta:
        model = Job
        fields = (
            "id", "title", "status", "progress", "saved", "result_status", "created_at", "ended_at",
        )  # fmt: skip
        read_only_fields = fields

    @extend_schema_field(JobProgressSerializer)
    def get_progress(self, job: Job) -> dict[str, object]:
        return queue.progress_of(job)

    def get_result_status(self, job: Job) -> int | None:
        """The HTTP status of its result, once it has one."""
        return job.answer["status"] if job.answer else None
