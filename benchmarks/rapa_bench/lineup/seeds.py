"""Seeds for three purposes that never share an episode.

Training uses seeds below 2**32, plus the number of a copy, as Stable-Baselines3 does. The others have
twenty digits: the purpose, ten for the run's seed, and nine for the instance.
"""

from rapa_env.basics.checks import whole

SEED_LIMIT = 2**32


def check_seed(seed: int) -> int:
    if whole("seed", seed, at_least=0) >= SEED_LIMIT:
        raise ValueError(f"seed must be below 2**32, not {seed}.")
    return seed


def evaluation_seed(seed: int, instance: int) -> int:
    """Return the seed that `rapa bench --seed SEED` passes to `reset` for this instance."""
    return 1 * 10**19 + check_seed(seed) * 10**9 + instance


def tuning_seed(seed: int, instance: int) -> int:
    """Return a seed for choosing settings or checkpoints, never for reporting."""
    return 2 * 10**19 + check_seed(seed) * 10**9 + instance
