"""Import: a file's columns are matched, its rows read, and each item goes through the services."""
