from .job import Job, JobPart
from .laboratory import Attachment, Laboratory
from .record import Approvable, Record, WorkflowRecord
from .trail import AuditEntry, ChainHead, SearchTerm, Serial, Submission
from .user import Role, User

__all__ = [
    "Approvable",
    "Attachment",
    "AuditEntry",
    "ChainHead",
    "Job",
    "JobPart",
    "Laboratory",
    "Record",
    "Role",
    "SearchTerm",
    "Serial",
    "Submission",
    "User",
    "WorkflowRecord",
]
