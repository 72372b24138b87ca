"""Pieces of messages."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 10) -> str:
    """Quote the first few items for a message, and count the others."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(repr(item) for item in items[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
