"""Asking an agent for its next allocation, after showing it a history in which nothing moves."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rapa_agents import BatchStrategy, Strategy, registry
from rapa_agents.strategies.market import Market
from rapa_agents.teams import Centralised
from rapa_bench.planning.advisers.replay import action_after_replay
from rapa_bench.planning.advisers.spec import PlanningSpec
from rapa_bench.planning.advisers.whole_units import requested_allocation, rounded_action
from rapa_bench.setup.problem import Problem
from rapa_env import Instance
from rapa_env.basics.arrays import Array, Floats
from rapa_env.engine.spaces import to_action
from rapa_env.engine.task import Task
from rapa_env.kernels.budgets import NOISE
from rapa_env.problem.instance import without_probs
from rapa_env.views.history import history_views
from rapa_env.views.view import View, Views, single_view


def next_allocation(adviser: PlanningSpec, problem: Problem, history: Array) -> Floats:
    """Return the allocation that `adviser` chooses after a slots × nodes `history`, from the initial one."""
    instance = problem.task.instance
    assert instance
    strategy = _strategy_of(adviser, instance)
    # A strategy that raises its `knows` when it is built asks for what only an environment supplies.
    if strategy is None or strategy.knows != adviser.knows:
        action = action_after_replay(adviser, problem, history)
    else:
        wanted = _wanted_allocation(strategy, instance, problem.task, history, adviser.is_built_in)
        action = to_action(instance, wanted, problem.task.action_mode)
        if adviser.is_whole:
            action = rounded_action(instance, action, instance.initial)
    allocation = requested_allocation(instance, action)
    # The trip to an action and back leaves rounding errors, which are no moves.
    is_noise = np.abs(allocation - instance.initial) <= NOISE * instance.r_max
    return np.where(is_noise, instance.initial, allocation)


def _strategy_of(adviser: PlanningSpec, instance: Instance) -> Strategy | BatchStrategy | None:
    """Return the adviser as a strategy, which reads views, or None if it reads observations."""
    factory, options = adviser.factory_for(instance.network)
    registry.check_options(factory, options)
    if factory is Market:
        return Centralised(Market(**options))
    if isinstance(factory, type) and issubclass(factory, Strategy | BatchStrategy):
        return factory(**options)
    return None


def _wanted_allocation(
    strategy: Any, instance: Instance, task: Task, history: Array, is_built_in: bool
) -> Floats:
    """Let a strategy learn from each slot, and return what it asks for after the last."""
    for view in _views_for(strategy, instance, task, history):
        if view.slot == 0:
            strategy.start(view)
        else:
            strategy.learn(view)
        # A user's strategy may change its state in `allocate`, so it is asked in each slot, as in an episode.
        if view.slot == len(history) or not is_built_in:
            wanted = np.asarray(strategy.allocate(view), dtype=float)
    if isinstance(strategy, Strategy):
        return wanted
    shape = (1, instance.n_nodes)
    if wanted.shape != shape or not np.isfinite(wanted).all():
        raise ValueError(
            f"allocate must return {shape} finite numbers, a row for each episode, not {wanted!r}."
        )
    return wanted[0]


def _views_for(
    strategy: Strategy | BatchStrategy, instance: Instance, task: Task, history: Array
) -> Iterator[View | Views]:
    """Yield the views of `history` in the strategy's form, with as much as its `knows` declares."""
    # The slots are those of an episode that includes the planned one, in which nothing is struck yet.
    strikes = max(round(np.count_nonzero(history) / (len(history) + 1)), 1)
    blind_instance = without_probs(instance)
    for views in history_views(instance, task, history):
        if strategy.knows == "strikes":
            views.strikes = np.array([strikes])
        elif strategy.knows == "probabilities":
            means = np.array([instance.attack_probs])
            views.incident_moments = means, means * (1 - means)
        if isinstance(strategy, BatchStrategy):
            yield views
        else:
            yield single_view(
                views, row=0, instance=blind_instance, episode=1, slot=views.slot, slots_left=views.slots_left
            )
