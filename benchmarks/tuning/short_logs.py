"""What lookahead and hot-spot cover in the slot after a short log. `counts.py` and `real_logs.py` use it."""

import numpy as np

from rapa_agents.strategies.hot_spot import HotSpot
from rapa_agents.strategies.lookahead import Lookahead
from rapa_env import Instance
from rapa_env.engine.task import DEFAULT_HORIZON, Task
from rapa_env.views.history import history_views

SHORT_LENGTHS = (1, 2, 3, 6)
PLANS = ("3 units", "10 units", "A fifth of nodes", "Divisible")


def placement(scores: np.ndarray, units: int) -> np.ndarray:
    """Return each node's chance of a unit, if the highest scores get one each and ties are drawn by lot."""
    lowest = np.sort(scores)[-units]
    is_tied = np.isclose(scores, lowest, rtol=1e-12, atol=0)
    is_above = (scores > lowest) & ~is_tied
    return is_above + is_tied * (units - is_above.sum()) / is_tied.sum()


def short_log_coverage(instance: Instance, history: np.ndarray) -> np.ndarray:
    """Return the incidents covered in the next slot, as (lookahead, hot-spot) × PLANS × SHORT_LENGTHS.

    Whole units are placed at no cost. The divisible plan pays to move from the instance's first allocation.
    """
    task = Task(instance=instance, incidents=history, planning_horizon=DEFAULT_HORIZON)
    unit_counts = (3, 10, round(instance.n_nodes / 5))
    lookahead = Lookahead()
    hot_spot = HotSpot()
    covered = []
    for views in history_views(instance, task, history[: max(SHORT_LENGTHS)]):
        for agent in (lookahead, hot_spot):
            if views.slot == 0:
                agent.start(views)
            else:
                agent.learn(views)
        if views.slot not in SHORT_LENGTHS:
            continue
        coverages = []
        for agent, scores in ((lookahead, lookahead.forecast.mean), (hot_spot, views.incident_counts)):
            placements = [placement(scores[0], units) for units in unit_counts]
            divisible = (agent.allocate(views)[0] - instance.r_min) / (instance.r_max - instance.r_min)
            coverages.append([*placements, divisible])
        covered.append(np.array(coverages) @ history[views.slot])
    return np.stack(covered, axis=-1)
