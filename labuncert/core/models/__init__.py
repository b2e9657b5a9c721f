from .job import Job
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
    "Laboratory",
    "Record",
    "Role",
    "SearchTerm",
    "Serial",
    "Submission",
    "User",
    "WorkflowRecord",
]
