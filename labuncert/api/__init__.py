"""The REST API, through the same services and roles as the pages."""
