"""Policies for Rapa-v0, and the optimisation behind them."""

from rapa_agents.agent import Agent
from rapa_agents.allocation import allocate
from rapa_agents.registry import make, names, register
from rapa_agents.strategy import Strategy
from rapa_agents.yardsticks import hindsight_cost, optimal_cost
from rapa_env.view import View

__all__ = [
    "Agent",
    "Strategy",
    "View",
    "allocate",
    "hindsight_cost",
    "make",
    "names",
    "optimal_cost",
    "register",
]
