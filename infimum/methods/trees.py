"""Branch and bound comes in three kinds. Each gets a trial, and then most work goes to the one whose bound is best."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from algebra.arithmetic.dyadic import to_float
from algebra.budget import SECOND
from infimum.engine.driver import Context
from infimum.engine.findings import Findings
from infimum.engine.ledger import Ledger
from infimum.methods.branch import Tree
from infimum.methods.float_tree import FloatTree
from infimum.methods.node import node_level
from relax.linear import moment_search
from relax.moments.levels import estimate
from relax.presolve.reformulate import keep_sparse
from relax.system import System

_TURN = 0.7 * SECOND  # at least, and more as the search goes on
_HANDICAP = 12  # the leader gets this many times the work of one that is behind its pace
_DENSE = 4  # products of two variables, for each variable, from which moment matrices are tried first
_SMALL = 8  # variables; up to here, a high degree suits semidefinite programs best
_COSTLY_NODE = 0.3 * SECOND  # if a node's relaxation takes this long, the trial of such relaxations comes later

# While the gap is wide, a share of each turn's work goes to a search for points.
_WIDE_GAP, _WIDE_GAP_FLOOR = 0.1, 1e-4  # relative to the best cost, and absolute
_POINT_SHARE, _LEAST_POINT_SHARE = 0.6, 0.1
_POINT_SHARE_DECAY = 0.6  # after a search that found nothing better


@dataclass
class _Entrant:
    """One kind of branch and bound. Its tree is made when its first turn comes."""

    make: Callable[[Context], Tree | FloatTree | None]
    delay: float  # the work that it is taken to have had already, which puts off its trial
    tree: Tree | FloatTree | None = None
    work: float = 0.0
    progress: dict[float, float] = field(default_factory=dict)  # its finite bounds, by the work that they took

    def outpaces(self, leader: _Entrant, margin: float) -> bool:
        """Whether its bound is better than the leader's was after the same work."""
        if not self.tree or not leader.progress:
            return False
        pace = float(np.interp(self.work, list(leader.progress), list(leader.progress.values())))
        return self.tree.bound > pace + margin


class Trees:
    def __init__(self, given: System) -> None:
        """`given` is the problem before presolve has made it dense."""
        self.given = given
        self.entrants: list[_Entrant] = []
        self.is_started = False
        self.linear: FloatTree | None = None
        self.point_share = _POINT_SHARE

    def _start(self, context: Context) -> None:
        """Choose the kinds that suit the problem, and the order of their trials."""
        sparse, system = self.given.fork(), context.system
        keep_sparse(sparse, context.budget)
        pairs = {m for fact in [sparse.cost, *sparse.facts] for m in fact.terms if len(set(m)) > 1}
        is_small = system.size <= _SMALL and not system.discrete
        is_dense = len(pairs) >= _DENSE * sparse.size and not FloatTree.is_convex(sparse)

        def on_matrices(context: Context) -> FloatTree | None:
            tree = FloatTree.on_moment_matrices(sparse, context.budget)
            return tree if tree.search.is_bounded else None

        if not sparse.is_refuted and sparse.size:
            self.linear = FloatTree.on_linear_programs(sparse, context.budget)
            other_is_first = is_small or (is_dense and moment_search.suits(sparse))
            self.entrants.append(_Entrant(lambda _: self.linear, _TURN / 4 if other_is_first else 0))
            if moment_search.suits(sparse) and len(pairs) >= sparse.size:
                self.entrants.append(_Entrant(on_matrices, 0 if is_dense else _TURN / 4))
        if is_small:
            delay = 0.0
        elif estimate(system, node_level(system)).work < _COSTLY_NODE:
            delay = _TURN / 2
        else:
            delay = 2 * _TURN
        self.entrants.append(_Entrant(lambda own: Tree(own.system), delay))
        self.is_started = True

    @property
    def is_over(self) -> bool:
        return self.is_started and not self.entrants

    @property
    def bound(self) -> float:
        return max((each.tree.bound for each in self.entrants if each.tree), default=-math.inf)

    def grow(self, context: Context, work: float = math.inf) -> Findings:
        """Go on until all have finished, or have done this much work. It can be called again."""
        budget = context.budget
        end = budget.spent + work
        if not self.is_started:
            self._start(context)
        while self.entrants and budget.spent < end and not context.best.is_decided:
            chosen, start = self._next(to_float(context.best.gap)), budget.spent
            chosen.tree = chosen.tree or chosen.make(context)
            if chosen.tree:
                yield from chosen.tree.grow(context, max(_TURN, chosen.work / 3))
            chosen.work += budget.spent - start
            if not chosen.tree or chosen.tree.is_over:
                self.entrants.remove(chosen)
            elif math.isfinite(chosen.tree.bound):
                chosen.progress[chosen.work] = chosen.tree.bound
            if self.linear and self._has_wide_gap(context.best):
                upper = context.best.upper
                yield from self.linear.look_for_points(context, self.point_share * (budget.spent - start))
                if context.best.upper != upper:
                    self.point_share = _POINT_SHARE
                else:
                    self.point_share = max(_POINT_SHARE_DECAY * self.point_share, _LEAST_POINT_SHARE)

    def _has_wide_gap(self, best: Ledger) -> bool:
        """Whether, after the first turns, the gap is so wide that a better point may be missing."""
        if best.is_decided or sum(each.work for each in self.entrants) < 2 * _TURN:
            return False
        if best.upper is None:
            return True
        upper = to_float(best.upper)
        return upper - self.bound > _WIDE_GAP * abs(upper) + _WIDE_GAP_FLOOR

    def _next(self, gap: float) -> _Entrant:
        """The entrant that has had the least work, weighted against those that are behind the leader's pace."""
        leader = next((each for each in self.entrants if each.tree and each.tree.bound == self.bound > -math.inf), None)

        def weighted_work(entrant: _Entrant) -> float:
            if leader and (entrant is leader or entrant.outpaces(leader, gap)):
                return entrant.work
            return _HANDICAP * (entrant.work + entrant.delay)

        return min(self.entrants, key=weighted_work)
