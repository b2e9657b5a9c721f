from .laboratory import Attachment, Laboratory
from .record import Approvable, Record, Work
from .trail import AuditEntry, ChainHead, Counter, SearchTerm, Submission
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
    "SearchTerm",
    "Submission",
    "User",
    "Work",
]
