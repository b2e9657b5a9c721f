from ..uk.formats import *  # noqa: F403
