"""The table of a plan's nodes."""

from collections.abc import Sequence

import pandas as pd

from rapa_env.basics.arrays import Floats


def allocation_by_node(
    names: Sequence[str],
    *,
    probabilities: Floats,
    before: Floats,
    after: Floats,
    damage_before: Floats,
    damage_after: Floats,
) -> pd.DataFrame:
    """Return `Plan.allocation`. The damages are each node's expected damage in a slot."""
    return pd.DataFrame(
        {
            "node": names,
            "probability": probabilities,
            "before": before,
            "after": after,
            "change": after - before,
            "expected_damage_before": damage_before,
            "expected_damage_after": damage_after,
        }
    )
