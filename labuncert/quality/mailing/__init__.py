"""E-mailing a document to its customer."""
