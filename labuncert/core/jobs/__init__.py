"""Long requests, answered in the background by a worker, from a queue in the database."""
