"""A manager's approval or return of results."""
