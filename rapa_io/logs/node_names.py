"""From the spellings in a log to its nodes."""

from collections.abc import Collection, Sequence

import numpy as np

from rapa_env.problem.network import MAX_NODES
from rapa_io.files.origin import Origin
from rapa_io.logs.incidents import Incidents
from rapa_io.options import option
from rapa_io.tables.names import look_alike_note, name_key, tidy, with_nearest


def nodes_by_name(
    source: Origin,
    incidents: Incidents,
    nodes: Sequence[str] | None,
    indices: dict[str, int],
    skip_unmatched: bool | Collection[str],
) -> tuple[str, ...]:
    """Return the nodes, and replace each incident's spelling by the index of its node.

    Args:
        source: The log.
        incidents: Its rows.
        nodes: Those of the other files, or None to take the log's own.
        indices: From the `name_key` of each of `nodes` to its index.
        skip_unmatched: The names that may be skipped if they are not among `nodes`, or True for any.
    """
    names = _commonest_spellings(source, incidents)
    if nodes is None:
        if len(names) > MAX_NODES:
            raise source.error(
                f"{len(names):,} nodes are more than the limit of {MAX_NODES:,}. Check "
                f"{option('node_column')}, or group them."
            )
        if note := look_alike_note(names.values()):
            source.note(note)
        keys = _sorted_keys(names)
        nodes = [names[key] for key in keys]
        indices = {key: at for at, key in enumerate(keys)}

    unmatched = sorted(name for key, name in names.items() if key not in indices)
    if skip_unmatched is not True:
        skippable = {name_key(name) for name in skip_unmatched or ()}
        if refused := [name for name in unmatched if name_key(name) not in skippable]:
            raise source.error(
                f"These nodes are not in the other files: {with_nearest(refused, nodes)}. Correct the "
                f"names, or leave their rows out with {option('skip_unmatched', True)}."
            )

    node_of_spelling = np.array([indices.get(name_key(name), -1) for name in incidents.spellings], np.int32)
    incidents.arrays["node"] = node_of_spelling[incidents["node"]]
    is_unmatched = incidents["node"] < 0
    if is_unmatched.all():
        raise source.error(
            f"None of the log's nodes is in the other files: {with_nearest(unmatched, nodes)}. Check "
            f"{option('node_column')}."
        )
    if unmatched:
        incidents.skip(is_unmatched, f"at nodes that the other files lack: {with_nearest(unmatched, nodes)}")
    return tuple(nodes)


def _commonest_spellings(source: Origin, incidents: Incidents) -> dict[str, str]:
    """Return, for each `name_key` in the log, the spelling that most rows have."""
    counts = np.bincount(incidents["node"], minlength=len(incidents.spellings)).tolist()
    commonest_first = sorted(
        (-count, tidy(name)) for count, name in zip(counts, incidents.spellings, strict=True) if count
    )
    used = [name for _, name in commonest_first]
    names = {name_key(name): name for name in reversed(used)}  # a commoner one overwrites a rarer one
    if variants := sorted(set(used) - set(names.values())):
        source.note(
            f"letter case is ignored, so {with_nearest(variants, names.values(), 3)} is no node of its own."
        )
    return names


def _sorted_keys(names: dict[str, str]) -> list[str]:
    """Put numbered nodes first, with 2 before 10, and the others in the order of their names."""
    numbered = sorted((key for key in names if key.isdigit()), key=lambda key: (len(key), key))
    others = sorted((key for key in names if not key.isdigit()), key=lambda key: names[key])
    return numbered + others
