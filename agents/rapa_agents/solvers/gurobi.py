"""Gurobi as a back end for Phase I and for Oracle's linear program."""

import functools
import os
from typing import Any

import numpy as np

from rapa_agents.kernels.knapsack import settle_tie
from rapa_env.basics.arrays import Floats
from rapa_env.basics.extras import require

USE_BUILT_IN = 'The built-in solver (solver="builtin", the default) finds the same optimum with no licence.'
SIZE_LIMIT_EXCEEDED = 10010


class GurobiError(RuntimeError):
    """Gurobi would not solve the model."""


@functools.cache
def _environment(process: int) -> Any:
    """Start Gurobi once in each process: a forked child cannot use its parent's environment."""
    import gurobipy

    tolerances = {"MIPGap": 1e-9, "MIPGapAbs": 0, "FeasibilityTol": 1e-9, "OptimalityTol": 1e-9}
    return gurobipy.Env(params={"OutputFlag": 0, "NonConvex": 2, "BarQCPConvTol": 1e-9, **tolerances})


def minimise_risk(
    mean_rate: Floats,
    risk_rate: Floats,
    rooms: Floats,
    held: Floats,
    spare: float,
    caution: float,
    is_cone: bool,
) -> Floats:
    """Solve the problem of `kernels.cone` or of `kernels.hull`. With no risk it is a linear program."""
    gurobipy = require("gurobipy", "gurobi", 'solver="gurobi"', USE_BUILT_IN)
    if not 0 < spare < rooms.sum():
        return rooms.copy() if spare > 0 else np.zeros_like(rooms)
    try:
        with gurobipy.Model(env=_environment(os.getpid())) as model:
            uncovered = _formulate(
                model, mean_rate * rooms, risk_rate * rooms, rooms, spare, caution, is_cone
            )
            model.optimize()
            if model.Status == gurobipy.GRB.SUBOPTIMAL:  # the barrier stalled short of the tolerance
                model.Params.BarQCPConvTol = 1e-7
                model.Params.NumericFocus = 3
                model.reset()
                model.optimize()
            if model.Status != gurobipy.GRB.OPTIMAL:
                raise GurobiError(
                    f"Gurobi stopped with status {model.Status}, not an optimum. {USE_BUILT_IN}"
                )
            amounts = rooms * (1 - np.clip(uncovered.X, 0, 1))
    except gurobipy.GurobiError as error:
        raise GurobiError(f"{_cause(error, len(rooms))} {USE_BUILT_IN}") from error
    _settle_ties(mean_rate, risk_rate, rooms, held, amounts, is_cone)
    return amounts


def _formulate(
    model: Any, mean: Floats, risk: Floats, rooms: Floats, spare: float, caution: float, is_cone: bool
) -> Any:
    """Add the model, scaled so that Gurobi's absolute tolerances act as relative ones."""
    uncovered = model.addMVar(len(rooms), ub=1)
    model.addConstr(rooms / rooms.mean() @ uncovered == (rooms.sum() - spare) / rooms.mean())
    objective = mean @ uncovered
    scale = mean.mean()
    if risk.any():
        unit = risk.mean()
        root = model.addVar()
        if is_cone:
            model.addConstr(((risk / unit) ** 2 * uncovered) @ uncovered <= root * root)
        else:
            model.addConstr(risk / unit @ uncovered <= root * root)
        price = caution * (unit if is_cone else unit**0.5)
        objective = objective + price * root
        scale = scale + price
    model.setObjective(objective / (scale or 1))
    return uncovered


def _settle_ties(
    mean_rate: Floats, risk_rate: Floats, rooms: Floats, held: Floats, amounts: Floats, is_cone: bool
) -> None:
    """Among interchangeable nodes, move less, as the built-in solvers do."""
    # A complex number holds both rates, so that `unique` groups the nodes by the pair.
    kinds, kind_of, counts = np.unique(mean_rate + 1j * risk_rate, return_inverse=True, return_counts=True)
    is_tied = counts > 1
    if is_cone:  # its risk is strictly convex, so only nodes without risk can tie
        is_tied &= kinds.imag == 0
    for kind in np.flatnonzero(is_tied):
        members = kind_of == kind
        settle_tie(members.astype(float), rooms, held, amounts[members].sum(), amounts)


def _cause(error: Any, n_nodes: int) -> str:
    if error.errno == SIZE_LIMIT_EXCEEDED:
        return f"A model of {n_nodes} nodes is above the size limit of this Gurobi licence."
    if "expired" in str(error).lower():
        return f"The Gurobi licence has expired ({error}). Renew it, or upgrade gurobipy."
    return f"Gurobi failed: {error}."
