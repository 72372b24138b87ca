"""What is left to cover once the fixed sites and the least amounts have done their part."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rapa_bench.planning.covering.problem import CoveringProblem
from rapa_bench.planning.covering.solver.placement import ROUNDING, Offers
from rapa_env.basics.arrays import Floats, Ints


class Residual:
    """The covered worth, written as `secured` + Σ_i rate_i · min(short_i, Σ_j covers[j, i] · (x − least)_j).

    Attributes:
        problem: The problem that this restates.
        covers: Holders × nodes. In whole units no share exceeds what its node is short of, which changes no
            plan's value and tightens the bounds.
        is_binary: Whether every stored share is 1.
        short: What each node still needs. It is 0 where there is nothing to gain.
        rate: What each node gains for a unit of that.
        secured: The worth that every plan covers.
        free_units: The units above the least amounts.
        room: How many of them each node can hold.
        holders: The nodes with some room.
    """

    def __init__(self, problem: CoveringProblem) -> None:
        self.problem = problem
        self.free_units = max(problem.units - problem.least.sum(), 0.0)
        self.room = np.minimum(problem.most - problem.least, self.free_units).astype(float)
        self.holders = np.flatnonzero(self.room > 0)

        coverage = problem.coverage(problem.least)
        is_open = (coverage < 1) & (problem.worth > 0)
        self.secured = float(problem.worth @ coverage)
        self.short = np.where(is_open, problem.need * (1 - coverage), 0.0)
        self.rate = np.where(is_open, problem.worth / problem.need, 0.0)

        self.covers = csr_array(problem.covers, dtype=float)
        if not self.covers.has_canonical_format:
            self.covers = self.covers.copy()
            self.covers.sum_duplicates()
        self.is_binary = bool((self.covers.data == 1).all())
        is_small = is_open & (self.short < 1)
        if problem.is_whole and is_small.any():
            if self.is_binary:
                self.rate[is_small] *= self.short[is_small]
                self.short[is_small] = 1
            else:
                self.covers = self._with_shares_up_to(self.short)

    @cached_property
    def _covered_by(self) -> Any:
        return self.covers.T.tocsr()

    @cached_property
    def worth_in_reach(self) -> Floats:
        """The worth that each holder reaches, whether or not others cover it."""
        return self.problem.covers @ self.problem.worth

    @property
    def is_separable(self) -> bool:
        """Whether each holder reaches at most one node, which no other holder reaches."""
        covers = self.covers
        return np.diff(covers.indptr).max() <= 1 and np.bincount(covers.indices, minlength=1).max() <= 1

    def separate_offers(self) -> Offers:
        """Return the offers of a separable problem: units that count in full, in part, and not at all."""
        shares = self.covers.sum(axis=1)
        gains = self.covers @ self.rate
        with np.errstate(divide="ignore", invalid="ignore"):
            useful = np.where(gains > 0, (self.covers @ self.short) / shares**2, 0)
        useful = np.minimum(useful, self.room)
        full = np.floor(useful) if self.problem.is_whole else useful
        partial = np.ceil(useful - full)
        room = np.concatenate([full, partial, self.room - full - partial])
        gains = np.concatenate([gains, gains * (useful - full), np.zeros(len(gains))])
        nodes = np.tile(np.arange(len(useful)), 3)
        return Offers(nodes=nodes[room > 0], gains=gains[room > 0], room=room[room > 0])

    def row(self, holder: int) -> tuple[Ints, Floats]:
        """Return the nodes that a holder reaches, and its shares."""
        entries = slice(self.covers.indptr[holder], self.covers.indptr[holder + 1])
        return self.covers.indices[entries], self.covers.data[entries]

    def reached(self, amounts: Floats) -> Floats:
        """Return how many free units reach each node."""
        extra = amounts - self.problem.least
        holders = np.flatnonzero(extra > 0)
        entries, counts = _entries_of(self.covers, holders)
        weights = self.covers.data[entries] * extra[holders].repeat(counts)
        return np.bincount(self.covers.indices[entries], weights, len(amounts)).astype(float, copy=False)

    def covered_worth(self, amounts: Floats) -> float:
        return self.secured + float(self.rate @ np.minimum(self.short, self.reached(amounts)))

    def gains(self, lack: Floats) -> Floats:
        """Return what one more unit would gain at each holder, if the nodes still lack this much."""
        if self.is_binary:
            return self.covers @ (self.rate * lack.clip(0, 1))
        return self._with_shares_up_to(lack.clip(0)) @ self.rate

    def gain(self, holder: int, lack: Floats) -> float:
        """Return one holder's entry of `gains`."""
        nodes, shares = self.row(holder)
        lacking = lack[nodes]
        return float(self.rate[nodes] @ np.minimum(shares, lacking * (lacking > ROUNDING)))

    def add_units(self, holder: int, count: float, lack: Floats, gains: Floats) -> None:
        """Update `lack` and its `gains` in place, for more units at a holder, or for fewer."""
        nodes, shares = self.row(holder)
        before = lack[nodes]
        after = before - count * shares
        lack[nodes] = after
        before = np.minimum(np.maximum(before, 0), 1)
        after = np.minimum(np.maximum(after, 0), 1)
        changed = np.flatnonzero((before != after) & (self.rate[nodes] > 0))
        nodes = nodes[changed]
        entries, counts = _entries_of(self._covered_by, nodes)
        if self.is_binary:
            changes = (self.rate[nodes] * (after - before)[changed]).repeat(counts)
        else:
            shares = self._covered_by.data[entries]
            changes = np.minimum(shares, after[changed].repeat(counts))
            changes -= np.minimum(shares, before[changed].repeat(counts))
            changes *= self.rate[nodes].repeat(counts)
        np.add.at(gains, self._covered_by.indices[entries], changes)

    def _with_shares_up_to(self, limits: Floats) -> Any:
        covers = self.covers
        shares = limits[covers.indices]
        np.minimum(shares, covers.data, out=shares)
        return csr_array((shares, covers.indices, covers.indptr), shape=covers.shape)


def _entries_of(matrix: Any, rows: Ints) -> tuple[Ints, Ints]:
    """Return where a CSR matrix stores these rows, and their lengths. SciPy's indexing is slower."""
    ends = matrix.indptr[rows + 1]
    counts = ends - matrix.indptr[rows]
    entries = (ends - counts.cumsum()).repeat(counts)
    entries += np.arange(len(entries))
    return entries, counts
