"""The rules of the paper that a variant may lift, and how code declares which of them it assumes.

An agent declares them in the class attribute `assumes`, and a solver or a reference cost with the decorator
of that name. Code that declares nothing is taken to assume them all. Declare a smaller set by subtracting
from `PAPER_RULES`, so that a rule which is added later counts as assumed until someone has checked.
"""

import enum
from collections.abc import Callable
from typing import Any, TypeVar


class Rule(enum.Enum):
    """Each value completes the sentence "It assumes that ..."."""

    LOCAL_COVERAGE = "a unit protects only the node that holds it"
    FULL_DETECTION = "every attack is observed"


Rules = frozenset[Rule]
PAPER_RULES: Rules = frozenset(Rule)
NO_RULES: Rules = frozenset()

Declaring = TypeVar("Declaring")


def assumes(rules: Rules) -> Callable[[Declaring], Declaring]:
    """Declare that a function is right only while these rules hold."""

    def declare(function: Any) -> Any:
        function.assumes = rules
        return function

    return declare


def broken_assumptions(code: object, holding: Rules) -> list[Rule]:
    """Return the rules that an agent, a solver or a reference cost assumes, and that are not `holding`."""
    declared = getattr(code, "assumes", None)
    assumed = declared if isinstance(declared, frozenset) else PAPER_RULES
    return [rule for rule in Rule if rule in assumed and rule not in holding]
