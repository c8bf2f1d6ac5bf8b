"""The only mutable state of a solve. `record` changes it; every other member is a cheap query that only reads."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any

from flint import fmpq

from algebra.arithmetic.dyadic import exact, round_up
from algebra.arithmetic.numbers import AlgebraicNumber
from extract.points.curves import Curve
from extract.points.geometry import box_bits
from extract.points.refine import Point
from infimum.engine import findings as found
from infimum.engine import tolerances
from infimum.engine.bounding import Relaxed
from infimum.result import Status
from infimum.settings import Settings
from relax.lifting import lift
from relax.moments.levels import Level
from relax.problem import Problem
from relax.proof.steps import Proof
from relax.sdp.model import Array
from relax.system import System

_MOST_POINTS = 5000


class Ledger:
    def __init__(self, problem: Problem, settings: Settings, stated: System | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.lifting = lift(problem)
        self.stated = stated or System.of(self.lifting.problem)  # where proofs begin
        self.points: list[Point] = []  # all of one cost, the lowest found; in the root's variables
        self.reserve: Point | None = None  # the best point that is certain, should none of `points` be
        self.upper: fmpq | None = None  # at least their cost
        self.listed: found.ExactSolution | found.NoneMissing | None = None  # why they are all the minimisers
        self.completeness: found.Completeness | None = None  # it counts once the checker has accepted it
        self.is_listed = False  # the proof of completeness shows that `points` are all the minimisers
        self.continuum = False
        self.lower: fmpq | None = None  # the best certain bound
        self.tightest: Relaxed | None = None  # the relaxation on a box that gave it
        self.remainder: found.OpenTree | None = None  # or the finished tree that gave it
        self.proof: Proof | None = None  # the best proof, of a bound or of a contradiction
        self.plain_proof: Proof | None = None  # if `proof` rests on the list of minimisers, the best that does not
        self.conjectures: list[found.Conjecture] = []  # not yet tried
        self.infeasible = False
        self.curve: Curve | None = None  # on which the cost is unbounded
        self.narrowings: list[found.Narrowed] = []  # those that may have lost minimisers
        self.starts: Sequence[Array] = ()
        self.history: dict[Level, fmpq] = {}
        self.reason: str | None = None
        self.steps: list[str] = []
        self.notes: list[found.Note] = []
        self.details: dict[str, Any] = {}
        self.proof_seconds = 0.0
        self._noise = fmpq(2) ** (tolerances.NOISE_BITS - box_bits(settings.digits))
        self._cost_noise = self._noise**2  # costs are known to the working precision, whatever the digits
        self._set_root(self.stated)

    @classmethod
    def of(cls, system: System, settings: Settings) -> Ledger:
        """For a subproblem, whose proofs start from this system."""
        return cls(Problem(tuple(system.ring.names()), "minimize", system.cost.polynomial), settings, system)

    def record(self, finding: found.Finding) -> None:
        match finding:
            case Point():
                self._add_point(finding)
            case Curve():
                self.curve = finding
            case found.Bound():
                self._add_bound(finding)
            case found.Shorter(proof):
                self.proof, self.lower = proof, proof.bound
            case found.Contradiction(proof):
                self.infeasible, self.proof = True, proof
                self._set_points([])
            case found.Conjecture():
                self.conjectures.append(finding)
            case found.Tried(conjecture):
                self.conjectures.remove(conjecture)
            case found.ExactSolution():
                self._set_points(finding.points)
                self.listed = finding
            case found.Completeness():
                self.completeness = finding
            case found.NoneMissing() if all(point.stationary for point in self.points):
                self.listed = self.listed or finding
            case found.Continuum():
                self.continuum = True
            case found.Reformulated(root):
                self._set_root(root)
            case found.Narrowed(system, cornered, assumption):
                self.system = system
                if cornered is not None or assumption:
                    self.narrowings.append(finding)
            case found.Starts(points):
                self.starts = points
            case found.GaveUp(reason):
                self.reason = reason
            case found.Doing(text, updates=True):
                self.steps[-1:] = [text]
            case found.Doing(text):
                self.steps.append(text)
            case found.Note():
                self.notes.append(finding)
            case found.Detail(key, value):
                self.details[key] = value
            case found.ProofTime(seconds):
                self.proof_seconds += seconds

    def _set_root(self, root: System) -> None:
        self.root = root  # equivalent to the problem
        self.system = root.restart()  # the root with the cutoff, and what follows from that
        if not root.cost.degree and not self.infeasible:
            trivial = root.fork()
            trivial.derive_inequality(root.ring.constant(0))
            self.record(found.proved(trivial.proof(root.cost.constant)))

    def _set_points(self, points: Sequence[Point]) -> None:
        self.points, self.listed, self.continuum = list(points), None, False
        self.upper = min((point.ceiling for point in points), default=None)

    def _add_point(self, point: Point) -> None:
        if point.is_certain and (self.reserve is None or point.ceiling < self.reserve.ceiling):
            self.reserve = point
        known = self.find(point)
        if self.infeasible or (known and (known.stationary or not point.stationary)):
            return
        if not self.points:
            self._set_points([point])
            return
        best = self.points[0]
        difference = (point.value - best.value) / max(abs(best.value), self._noise)
        is_better = difference < -self._cost_noise
        is_stationary_tie = difference <= self._cost_noise and point.stationary
        if is_better or (is_stationary_tie and not best.stationary):
            self._set_points([point])
        elif is_stationary_tie and len(self.points) < _MOST_POINTS:
            self.points.append(point)
            self.upper, self.listed = min(point.ceiling, self.upper or fmpq(0)), None

    def _add_bound(self, bound: found.Bound) -> None:
        if isinstance(bound.source, found.OpenTree):
            self.remainder = bound.source
        elif bound.source and (self.tightest is None or bound.value > (self.tightest.bound or bound.value - 1)):
            self.tightest = bound.source
        self.lower = bound.value if self.lower is None else max(self.lower, bound.value)
        if bound.proof and not self.infeasible and not self.has_proved(bound.value):
            self.proof = bound.proof
        if bound.level:
            self.history[bound.level] = max(bound.value, self.history.get(bound.level, bound.value))

    def find(self, point: Point) -> Point | None:
        """The one of the best points that equals this point up to noise, if there is one."""
        for known in self.points:
            if all(abs(a - b) <= self._noise * (abs(a) + abs(b)) for a, b in zip(known.coordinates, point.coordinates)):
                return known
        return None

    @property
    def wants_proof(self) -> bool:
        return self.settings.proof and not any(narrowed.assumption for narrowed in self.narrowings)

    @property
    def wants_completeness(self) -> bool:
        return self.wants_proof and self.settings.complete

    @property
    def has_lost_minimisers(self) -> bool:
        """Whether the working system, and so the proofs from it, may lack some."""
        return bool(self.narrowings)

    def gap_at(self, upper: fmpq | None) -> fmpq:
        """The gap that is allowed below this cost."""
        gap = exact(self.settings.gap)
        return gap * max(fmpq(1), abs(upper or fmpq(0))) * (1 - gap) * (1 - tolerances.KEPT_FOR_PRINTING)

    @property
    def gap(self) -> fmpq:
        return self.gap_at(self.upper)

    @property
    def cutoff(self) -> fmpq | None:
        """A short number a little above the best cost."""
        return None if self.upper is None else round_up(self.upper + tolerances.CUTOFF_ROOM * self.gap, self.gap)

    def closes(self, value: fmpq | None) -> bool:
        """Whether this lower bound is within the allowed gap of the best cost."""
        return value is not None and self.upper is not None and self.upper - value <= self.gap

    def has_proved(self, value: fmpq) -> bool:
        return self.proof is not None and self.proof.reaches(value)

    def has_bound(self, value: fmpq) -> bool:
        """Whether the cost is at least `value`, as surely as the settings ask."""
        return self.has_proved(value) or (not self.wants_proof and self.lower is not None and self.lower >= value)

    @property
    def is_decided(self) -> bool:
        """Whether the status is known, as surely as the settings ask."""
        if self.infeasible:
            return self.proof is not None or not self.wants_proof
        return self.curve is not None or (self.upper is not None and self.has_bound(self.upper - self.gap))

    @property
    def may_miss_points(self) -> bool:
        """Whether it is worth looking for more points of the best cost."""
        return bool(self.points) and not (self.curve or self.listed or self.continuum or self.runs_off)

    @property
    def runs_off(self) -> bool:
        """Whether the best point is no stationary point, and has to be far out."""
        if not self.points or self.points[0].stationary or self.points[0].limit:
            return False
        point = self.points[0]
        return any(
            None in ends and abs(point.coordinates[i]) > tolerances.FAR and not self._does_as_well_nearer(point, i)
            for i, ends in enumerate(self.root.box)
        )

    def _does_as_well_nearer(self, point: Point, variable: int) -> bool:
        """Whether the point stays feasible, at no higher cost, when this coordinate is halved."""
        halved = [x / 2 if i == variable else x for i, x in enumerate(point.coordinates)]
        nearer = Point.rational(self.root, halved, stationary=False)
        return nearer is not None and nearer.value <= point.value

    @property
    def certain_points(self) -> list[Point]:
        """The points that a result may list. Many digits alone do not show that a point is feasible."""
        if self.infeasible or any(point.is_certain for point in self.points):
            return self.points
        return [self.reserve] if self.reserve else []

    @property
    def status(self) -> Status:
        if self.infeasible:
            return Status.INFEASIBLE
        if self.curve:
            return Status.UNBOUNDED
        upper = min((point.ceiling for point in self.certain_points if point.is_certain), default=None)
        if upper is None or self.lower is None or upper - self.lower > self.gap_at(upper):
            return Status.UNDECIDED
        return Status.OPTIMAL if self.problem.sense else Status.SOLVED

    def with_completeness(self) -> Ledger:
        """A copy that takes the proof of completeness for valid, with its exact points and the bound that follows."""
        other, proof = copy(self), self.completeness
        if proof is not None:
            other._set_points(proof.points)
            other.listed = self.listed if len(proof.points) == len(self.points) else None
            other.reserve = None
            other.is_listed = proof.radius is None
            if proof.lower is not None and not self.has_proved(proof.lower):
                other.plain_proof = self.proof
                other.lower, other.proof = proof.lower, Proof([], proof.lower)
        return other

    @property
    def optimum(self) -> AlgebraicNumber | None:
        """The least cost, where it is known exactly."""
        if isinstance(self.listed, found.ExactSolution):
            return self.listed.optimum
        return self.completeness.optimum if self.completeness and self.is_listed else None

    @property
    def attained(self) -> bool | None:
        """Whether some point has the optimal value, where that is known."""
        if self.status is not Status.OPTIMAL:
            return None
        if isinstance(self.listed, found.ExactSolution) or self.is_listed:
            return not self.points[0].limit
        is_compact = self.system.is_bounded and not self.root.is_open and not self.problem.for_all
        return True if is_compact or any(p.is_certain and p.ceiling == self.lower for p in self.points) else None

    @property
    def seems_complete(self) -> bool:
        """Whether exact algebra, or else a numerical rank, says that the points are all the minimisers."""
        if (
            self.status not in (Status.OPTIMAL, Status.SOLVED)
            or self.continuum
            or self.certain_points is not self.points
        ):
            return False
        # A minimiser between the corners that concavity has left would make two that differ in just one variable.
        for i in {i for narrowed in self.narrowings for i in narrowed.cornered or ()}:
            others = {tuple(f"{float(x):.9g}" for j, x in enumerate(p.coordinates) if j != i) for p in self.points}
            if len(others) < len(self.points):
                return False
        return self.listed is not None and not self.points[0].limit

    @property
    def complete(self) -> bool:
        """Whether the points are all the minimisers. With proofs on, a numerical rank is not enough."""
        is_sure = isinstance(self.listed, found.ExactSolution) or not self.wants_proof
        return self.infeasible or self.is_listed or (is_sure and self.seems_complete)
