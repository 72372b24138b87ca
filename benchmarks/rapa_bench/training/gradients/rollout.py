"""Plays a batch of episodes in PyTorch, and sends the gradient of their cost back to the weights."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import torch

from rapa_agents.learned.recurrent.backend import Backend
from rapa_agents.learned.recurrent.inputs import Record
from rapa_agents.learned.recurrent.network import Memory, Network
from rapa_agents.learned.recurrent.site import Site
from rapa_bench.setup.problem import Problem
from rapa_bench.training.gradients.attack_plans import AttackPlans, read_plans
from rapa_bench.training.gradients.soft_attackers import SoftAttackers, as_tensor
from rapa_env import RapaVectorEnv
from rapa_env.basics.arrays import Floats
from rapa_env.differentiable import DifferentiableRules
from rapa_env.model.formulas import detection_prob
from rapa_env.views.view import Views

LONGEST_STRETCH = 12
"""Gradients flow back through at most so many slots. Longer stretches gave fewer updates, and no gain."""

TORCH = Backend(
    tensor=as_tensor,
    numbers=lambda tensor: tensor.detach().numpy(),
    concatenate=torch.cat,
    stack=torch.stack,
    split=lambda values, sizes: values.split(sizes, -1),
    matmul=lambda left, right: torch.bmm(left, right) if len(left) == len(right) else left @ right,
    linear=torch.nn.functional.linear,
    relu=torch.relu,
    sigmoid=torch.sigmoid,
    tanh=torch.tanh,
    exp=torch.exp,
    log=torch.log,
    lerp=torch.lerp,
)


class Episodes(NamedTuple):
    """A batch of episodes of one problem, before its first slot."""

    views: Views
    rules: DifferentiableRules
    site: Site
    plans: AttackPlans


def draw_episodes(problem: Problem, count: int, rng: np.random.Generator) -> Episodes:
    """Let the environment draw the instances and the attackers."""
    envs = RapaVectorEnv(count, threads=1, **problem.replace(observation="default").arguments)
    envs.reset(seed=rng.integers(2**32, size=count).tolist())
    views = envs.snapshot("history", batched=True).views
    rules = DifferentiableRules(envs, torch.float32)
    site = Site(views, TORCH)
    return Episodes(views=views, rules=rules, site=site, plans=read_plans(envs, rng))


def stretch_costs(
    weights: Mapping[str, torch.Tensor], episodes: Episodes, rng: np.random.Generator
) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Play the episodes, and yield each stretch's weighted damage and transfer cost, as slots × episodes.

    No gradient flows from one stretch to the one before, so the weights may be updated in between.
    """
    views, rules, site, plans = episodes
    unit = as_tensor(site.unit)
    allocation = rules.initial
    held = (allocation - rules.r_min) / unit
    network = Network(weights, site, TORCH)
    record = Record(site, views, 1 - rules.coverage(allocation), TORCH)
    attackers = SoftAttackers(plans, rules, rng)
    horizon = len(plans.follows_script)
    for stretch in np.array_split(np.arange(horizon), math.ceil(horizon / LONGEST_STRETCH)):
        damages = []
        transfer_costs = []
        for slot in stretch.tolist():
            held = network.step(record.inputs(held, horizon - slot), held)
            before = allocation
            allocation = rules.r_min + held * unit
            uncovered = 1 - rules.coverage(allocation)
            attacks = attackers.attack(slot, allocation, uncovered)
            damages.append((attacks.means * rules.weights * uncovered).sum(1))
            transfer_costs.append(rules.transfer_cost(before, allocation))
            record.add(
                uncovered, _observed(attacks.incidents, TORCH.numbers(uncovered), views.detection, rng)
            )
        yield views.damage_weight * torch.stack(damages), views.transfer_weight * torch.stack(transfer_costs)
        held = held.detach()
        allocation = allocation.detach()
        network.memory = Memory(*(each.detach() for each in network.memory))
        record.forget_gradients()
        attackers.forget_gradients()


def _observed(incidents: Floats, uncovered: Floats, detection: float, rng: np.random.Generator) -> Floats:
    """Draw which incidents are seen. A value that is not a whole number is seen whole or not at all."""
    if detection == 1:
        return incidents
    chances = np.clip(detection_prob(uncovered, detection), 0, 1)
    is_count = (incidents == incidents.round()) & (incidents <= 1e9)
    seen = rng.binomial(np.where(is_count, incidents, 1).astype(int), chances)
    return np.where(is_count, seen, seen * incidents)
