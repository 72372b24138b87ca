"""Print the speed and memory ratios, all from one run. Name some of the groups to run only those."""

import importlib
import sys

from timing import print_ratios

GROUPS = (
    "steps",
    "transfers",
    "batches",
    "paper_stack",
    "planning",
    "reach_planning",
    "covering",
    "fine_grids",
    "nodes",
    "scaling",
    "logs",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"Unknown group {unknown.pop()!r}. Choose from: {', '.join(GROUPS)}.")
    print_ratios(
        ratio for group in sys.argv[1:] or GROUPS for ratio in importlib.import_module(group).measure()
    )
