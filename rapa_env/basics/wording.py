"""Pieces of messages."""

import logging
from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 10) -> str:
    """Quote the first few items for a message, and count the others."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(repr(item) for item in items[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Return such as "1 node" or "1,200 nodes"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str) -> str:
    """Put `?` for control characters, by which text from a file could steer a terminal."""
    return "".join(letter if letter.isprintable() or letter in "\n\xa0" else "?" for letter in text)


def tell(message: str) -> None:
    """Say something that is no result: on standard error, unless the program has set up logging."""
    logging.getLogger("rapa").warning(printable(message))
