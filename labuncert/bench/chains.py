"""A measurement's chain as a tree, for its page."""

from dataclasses import dataclass

from .models import Measurement, Result, Titre
from .sources import SourceRecords


@dataclass(frozen=True)
class Link:
    """A measurement that serves an input, with those that serve its own, by their symbols."""

    record: Titre | Result
    below: "dict[str, Link]"


def links_of(measurement: Measurement, records: SourceRecords) -> dict[str, Link]:
    """What it is built on, down to titres, blanks and curves, in its method's order of inputs."""
    used = records.used_by(measurement)
    return {
        item.symbol: Link(used[item.symbol], links_of(used[item.symbol], records))
        for item in measurement.stage.inputs
        if item.symbol in used
    }
