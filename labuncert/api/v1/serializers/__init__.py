"""The keys of requests and answers, by area."""
