"""The ways in: settings, URLs, the dashboard and the command line."""
