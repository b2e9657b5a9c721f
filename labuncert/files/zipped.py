"""The XML inside XLSX and ODS files."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse


def elements(archive: ZipFile, name: str, *wanted: str) -> Iterator[tuple[str, Element]]:
    """A member's elements with these local names, each when it ends. It is emptied afterwards."""
    # Some programs change the case of members' names.
    member = {item.lower(): item for item in archive.namelist()}[name.lower()]
    # Only the start can declare entities. Past that check, the quicker parser is safe.
    next(iterparse(archive.open(member), ["start"], forbid_dtd=True))
    names: dict[str, str] = {}
    for _event, element in ElementTree.iterparse(archive.open(member)):  # noqa: S314
        local = names.get(element.tag) or names.setdefault(element.tag, local_name(element.tag))
        if local in wanted:
            yield local, element
            element.clear()


def local_name(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition("}")[2]
