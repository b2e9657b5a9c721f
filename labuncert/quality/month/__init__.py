"""The manager's month, as a page and as a document."""
