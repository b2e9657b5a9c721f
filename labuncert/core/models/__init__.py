from .laboratory import Attachment, Laboratory
from .record import Approvable, Record, Work
from .trail import AuditEntry, ChainHead, Counter, Submission
from .user import Role, User

__all__ = [
    "Approvable",
    "Attachment",
    "AuditEntry",
    "ChainHead",
    "Counter",
    "Laboratory",
    "Record",
    "Role",
    "Submission",
    "User",
    "Work",
]
