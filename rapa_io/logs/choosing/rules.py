"""The table of rules that choose a log's columns.

A candidate needs a rule that speaks for it. Its score is that of the best such rule, less those of all
rules that speak against it. The highest score wins, unless another is `CLOSE`: then the user is asked.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from rapa_io.logs.choosing import words
from rapa_io.logs.choosing.evidence import FEW, Column, Pair

Candidate = TypeVar("Candidate", Column, Pair)

CLOSE = 10
"""A lead of less than this settles nothing."""


@dataclass(frozen=True)
class Rule(Generic[Candidate]):
    """A reason for a candidate or, with a negative score, against it. Notes quote its name."""

    score: int
    name: str
    applies: Callable[[Candidate], bool]


TIME: list[Rule[Column]] = [
    Rule(75, "has dates and a time's title", lambda c: c.is_dated and c.has_time_title),
    Rule(65, "has dates and an event's title", lambda c: c.is_dated and c.says(words.EVENT_WORDS)),
    Rule(60, "has dates", lambda c: c.is_dated),
    Rule(40, "has years or months", lambda c: c.is_only_period),
    Rule(10, "has numbers like times", lambda c: c.has_long_stamps and not c.says(words.LABEL_WORDS)),
    Rule(-5, "may be the time of filing", lambda c: c.says(words.FILING_WORDS)),
    Rule(-15, "is later than another time", lambda c: c.trails_another_time),
    Rule(-30, "has one value throughout", lambda c: c.n_distinct == 1),
    Rule(-30, "is bunched like an export's time stamps", lambda c: c.is_bunched),
    Rule(-50, "is titled as a time of the record, or a later one", lambda c: c.says(words.LATER_WORDS)),
]
NUMERIC_TIME: list[Rule[Column]] = [
    Rule(30, "has numbers and a time's title", lambda c: c.is_numeric and c.has_time_title),
    Rule(20, "has a time's title", lambda c: c.has_time_title),
    Rule(10, "has numbers", lambda c: c.is_numeric),
]
NODE: list[Rule[Column]] = [
    Rule(130, "has known nodes, titled as nodes", lambda c: c.names_known_nodes and c.has_node_title),
    Rule(120, "has known nodes, titled as places", lambda c: c.names_known_nodes and c.head in words.PLACES),
    Rule(110, "has known nodes, titled as areas", lambda c: c.names_known_nodes and c.head in words.AREAS),
    Rule(100, "has names of known nodes", lambda c: c.names_known_nodes and not c.is_numeric),
    Rule(90, "has a node's title", lambda c: c.has_node_title),
    Rule(70, "has a place's title", lambda c: c.head in words.PLACES and c.n_distinct > 1),
    Rule(60, "has one place throughout", lambda c: c.head in words.PLACES),
    Rule(50, "has an area's title", lambda c: c.head in words.AREAS and c.n_distinct > 1),
    Rule(50, "mentions a place in its title", lambda c: c.rivals_an_area),
    Rule(40, "has one area throughout", lambda c: c.head in words.AREAS),
    Rule(30, "has numbers of known nodes", lambda c: c.names_known_nodes),
]
NODE_WITHOUT_POINTS: list[Rule[Column]] = [
    *NODE,
    Rule(20, "has a place's title in another language", lambda c: c.has_foreign_place_title),
]
LABEL: list[Rule[Column]] = [
    Rule(60, "has an address's title", lambda c: c.says(words.ADDRESSES)),
    Rule(50, "has a street's title", lambda c: c.says(words.STREETS)),
    Rule(30, "has a location's title", lambda c: c.says(words.SPOTS) and c.n_distinct > FEW),
    Rule(-15, "is titled as a side street", lambda c: c.says(words.SIDE_WORDS)),
]
COUNT: list[Rule[Column]] = [
    Rule(10, "is titled as a number of incidents", lambda c: c.is_count),
]
POINTS: list[Rule[Pair]] = [
    Rule(50, "is the plain longitude and latitude", lambda p: p.is_geographic and p.is_plain),
    Rule(40, "is some longitude and latitude", lambda p: p.is_geographic),
    Rule(30, "is the plain x and y", lambda p: p.is_plain),
    Rule(20, "is some x and y", lambda p: p.x is not p.y),
    Rule(10, "has both numbers in a cell", lambda p: p.x is p.y),
]


@dataclass(frozen=True, kw_only=True)
class Scored(Generic[Candidate]):
    """A candidate with its score, and the name of the rule that bore on it most."""

    candidate: Candidate
    score: int
    reason: str


def ranked(rules: list[Rule[Candidate]], candidates: Iterable[Candidate]) -> list[Scored[Candidate]]:
    """Return the candidates that some rule speaks for, the best first. Equals keep their order."""
    by_score = sorted(rules, key=lambda rule: -rule.score)
    ranking = []
    for candidate in candidates:
        best = next((rule for rule in by_score if rule.score > 0 and rule.applies(candidate)), None)
        if best is None:
            continue
        against = [rule for rule in by_score if rule.score < 0 and rule.applies(candidate)]
        score = best.score + sum(rule.score for rule in against)
        weightiest = against[-1] if against else best
        ranking.append(Scored(candidate=candidate, score=score, reason=weightiest.name))
    return sorted(ranking, key=lambda each: -each.score)


def leaders(ranking: list[Scored[Candidate]]) -> list[Candidate]:
    """Return the best candidate, and those that are too close to it to be ruled out."""
    return [each.candidate for each in ranking if ranking[0].score - each.score < CLOSE]
