"""Attackers by name, with their options."""

import inspect

from rapa_agents import registry
from rapa_bench.setup.agent_specs import split_options
from rapa_env import Attacker
from rapa_env.attackers import BUILT_IN
from rapa_env.attackers.patterned import PATTERNED
from rapa_env.basics.checks import one_of


def attacker_from(spec: str | Attacker) -> Attacker:
    """Read `NAME[:OPTION=VALUE...]`, where the name is a built-in one or `module:Class`."""
    if isinstance(spec, Attacker):
        return spec
    name, options = split_options(spec)
    if ":" in name:
        kind = registry.imported(name, "attacker")
    else:
        named = BUILT_IN | PATTERNED
        kind = named[one_of("attacker", name, list(named))]
    try:
        inspect.signature(kind).bind(**options)
    except TypeError as error:
        known = ", ".join(inspect.signature(kind).parameters) or "none"
        raise ValueError(
            f"The attacker {name!r} does not fit these options: {error}. Its options: {known}."
        ) from None
    if not isinstance(attacker := kind(**options), Attacker):
        raise ValueError(f"{name!r} is no attacker. Name a subclass of rapa_env.Attacker.")
    return attacker
