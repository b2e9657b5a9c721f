"""All the work that the workers do by the clock. Add to it here."""

from datetime import timedelta

from labuncert.core.jobs import queue
from labuncert.core.jobs.worker import Periodic

PERIODIC = (Periodic("clearing", timedelta(hours=1), queue.clear_old),)
