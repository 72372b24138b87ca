"""Marking, in a table of results, the agents that ignore a rule of the task."""

from collections.abc import Mapping

import pandas as pd

IGNORED_RULES = "ignored_rules"
"""The column, which a table has only if one of its agents ignores a rule."""


def with_marks(frame: pd.DataFrame, ignored: Mapping[str, list[str]]) -> pd.DataFrame:
    """Add the column to a table that has the column `agent`. `ignored` has the rules by agent."""
    if not ignored:
        return frame
    return frame.assign(**{IGNORED_RULES: [" and ".join(ignored.get(agent, [])) for agent in frame.agent]})


def marks_in(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Return the rules by agent that `with_marks` added."""
    if IGNORED_RULES not in frame:
        return {}
    pairs = zip(frame.agent, frame[IGNORED_RULES], strict=True)
    return {agent: text.split(" and ") for agent, text in pairs if text}
