"""The assessor's pack: a document and everything behind it, as one ZIP file."""
