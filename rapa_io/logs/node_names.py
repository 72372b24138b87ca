"""From the spellings in a log to its nodes."""

from collections.abc import Collection, Sequence

import numpy as np

from rapa_env.problem.network import MAX_NODES
from rapa_io.files.origin import Origin
from rapa_io.logs.incidents import Incidents
from rapa_io.options import option
from rapa_io.tables.names import look_alike_note, name_key, tidy, with_nearest


def place_names(
    source: Origin,
    incidents: Incidents,
    nodes: Sequence[str] | None,
    known: dict[str, int],
    skip: bool | Collection[str],
) -> tuple[str, ...]:
    """Return the nodes, and let each incident's code be its place among them.

    A node keeps its commonest spelling.
    """
    counts = np.bincount(incidents["node"], minlength=len(incidents.spellings))
    used = sorted(
        (-count, tidy(name))
        for count, name in zip(counts.tolist(), incidents.spellings, strict=True)
        if count
    )
    spelling = {name_key(name): name for _, name in reversed(used)}
    if variants := sorted({name for _, name in used} - set(spelling.values())):
        source.note(
            f"letter case is ignored, so {with_nearest(variants, spelling.values(), 3)} is no node of its "
            "own."
        )
    if nodes is None:
        if len(spelling) > MAX_NODES:
            raise source.error(
                f"{len(spelling):,} nodes are more than the limit of {MAX_NODES:,}. Check "
                f"{option('node_column')}, or group them."
            )
        keys = sorted(
            spelling, key=lambda key: (0, len(key), key) if key.isdigit() else (1, 0, spelling[key])
        )
        if note := look_alike_note(spelling.values()):
            source.note(note)
        nodes = [spelling[key] for key in keys]
        known = {key: at for at, key in enumerate(keys)}
    strangers = sorted(name for key, name in spelling.items() if key not in known)
    excused = set(map(name_key, strangers if skip is True else skip or ()))
    if refused := [name for name in strangers if name_key(name) not in excused]:
        raise source.error(
            f"These nodes are not in the other files: {with_nearest(refused, nodes)}. Correct the names, or "
            f"leave their rows out with {option('skip_unmatched', True)}."
        )
    columns = np.array([known.get(name_key(name), -1) for name in incidents.spellings], np.int32)[
        incidents["node"]
    ]
    if (unmatched := columns < 0).all():
        raise source.error(
            f"None of the log's nodes is in the other files: {with_nearest(strangers, nodes)}. Check "
            f"{option('node_column')}."
        )
    incidents.arrays["node"] = columns
    if strangers:
        incidents.skip(unmatched, f"at nodes that the other files lack: {with_nearest(strangers, nodes)}")
    return tuple(nodes)
