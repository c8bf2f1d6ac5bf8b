"""What holds for every solve: no doubtful answers, no dependence on the clock, and no trace in the host program."""

import itertools
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import highspy
import numpy as np
import pytest
import threadpoolctl
from flint import fmpq
from oracles import assert_optimal

import infimum
from algebra.budget import Budget, OutOfWork
from extract.points.refine import Point, Refiner
from extract.proofs.inequalities import Prover
from infimum import minimize
from infimum.engine import progress
from infimum.engine.driver import Driver
from infimum.engine.findings import Bound, Checkpoint, Conjecture, NoneMissing
from infimum.engine.ledger import Ledger
from infimum.settings import Settings
from relax.sdp import threads

CONCAVE = "minimize 7*a + 5*b + 6*c - 9*(a^2 + b^2 + c^2) + a*b; subject to 5*a + 4*b + 3*c <= 8; " + "; ".join(
    f"0 <= {v} <= 1" for v in "abc"
)
VARIED = [
    CONCAVE,
    "minimize x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1",
    "minimize x + y; subject to x^2 = 2; y^3 = x + 1",
    "minimize e; subject to -e <= t^3 - a*t - b <= e for all t with -1 <= t <= 1",
    "minimize x*y*k - x^3; subject to x^3 + y^2 <= k; -3 <= x <= 3; -3 <= y <= 3; k in {0..9}",
]


@pytest.mark.parametrize("proof", [True, False])
@pytest.mark.parametrize("far", [3000, 10**5])
def test_a_remote_well_is_never_ruled_out(far, proof):
    result = minimize(f"(x^2 + 1)*(x/{far} - 1)^2 + (y - 2)^2", proof=proof, method="hierarchy")
    assert result.lower is None or result.lower <= 0
    assert all(bound <= 0 for _, bound in result.history)


def test_a_faint_descent_is_not_taken_for_a_minimum():
    result = minimize("x^2 + 2*y^2 - x^2*y^2/10^10", proof=False)
    assert (result.status, result.lower) == ("unbounded", None)


def test_with_no_box_and_no_proof_there_is_no_bound(monkeypatch):
    monkeypatch.setattr(Prover, "prove", lambda *arguments: False)
    result = minimize("x^4 + y^4 - x*y", method="hierarchy", proof=False)
    assert (result.status, result.lower, result.history, result.upper) == ("undecided", None, (), Fraction(-1, 8))


def test_rounding_errors_count_against_a_bound_on_a_wide_box():
    result = minimize(
        "(x - 1/3)^2 + (x*y - 1)^2", ["-1e9 <= x <= 1e9", "-1e9 <= y <= 1e9"], method="hierarchy", order=2, proof=False
    )
    assert result.lower <= 0


def test_a_critical_value_is_the_cost_at_a_critical_point():
    result = minimize("(x^2 - 3)^2 + (y - x/10^70)^2", method="gradient")
    assert result.details.get("critical_value", 0) == pytest.approx(0, abs=1e-12)


def test_a_point_with_no_witness_gives_no_bound(monkeypatch):
    for name in ("_by_newton_box", "_by_algebraic_number", "_from_inside"):
        monkeypatch.setattr(Refiner, name, lambda *arguments: None)
    result = minimize("x + y", ["x^2 + y^2 = 3"], method="hierarchy")
    assert (result.status, result.upper, result.points) == ("undecided", None, ()) and "witness" in result.reason


@pytest.mark.parametrize("method", ["auto", "gradient", "hierarchy"])
@pytest.mark.parametrize("shift", [0, Fraction(-7, 3)])
def test_an_infimum_that_no_point_shows_is_exact(method, shift):
    assert minimize(f"x^2 + (x*y - 1)^2 + ({shift})", method=method).lower == shift


@pytest.mark.parametrize("text", VARIED)
def test_a_clock_that_is_eight_times_as_fast_changes_nothing(text, monkeypatch):
    problem = infimum.parse(text)
    usual = infimum.solve(problem, time_limit=10**4)
    for name in ("time", "perf_counter", "monotonic"):
        clock, start = getattr(time, name), getattr(time, name)()
        monkeypatch.setattr(time, name, lambda clock=clock, start=start: start + 8 * (clock() - start))
    hurried = infimum.solve(problem, time_limit=10**4)
    assert usual.proved and (hurried.steps, hurried.certificate) == (usual.steps, usual.certificate)


def test_threads_leave_the_host_as_it_was():
    problems = [infimum.parse(text) for text in VARIED]
    alone = infimum.solve_many(problems)  # this also loads the libraries, which add filters of their own

    def state():
        counts = {library["filepath"]: library["num_threads"] for library in threadpoolctl.threadpool_info()}
        return list(warnings.filters), counts, flint.ctx.prec, np.geterr()

    with threadpoolctl.threadpool_limits(2), flint.ctx.workprec(77), ThreadPoolExecutor(4) as pool:
        before = state()
        together = infimum.solve_many(problems * 2, pool)
        assert state() == before
    assert [result.certificate for result in together] == [result.certificate for result in alone * 2]


def test_the_host_can_still_choose_the_threads_of_highs():
    def host():
        minimize("x*y", ["x + y <= 3", "x - y <= 1", "y - 2*x <= 1", "x + 3*y >= -4"])
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("threads", 4)
        model.addVar(0, 1)
        return model.run()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(host).result() == highspy.HighsStatus.kOk


def test_overflows_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = minimize("1e200*x^8*y^2 - 1e-200*x*y^9", ["x*y >= 1e150"], method="hierarchy", order=5)
    assert result.status in ("unbounded", "undecided")


@pytest.mark.parametrize("threads", [0, 2])
def test_ctrl_c_stops_a_whole_batch(threads):
    started = itertools.count()

    def interrupt(line):
        if line.startswith("order"):
            next(started)
            raise KeyboardInterrupt

    problems = [infimum.parse(CONCAVE)] * 6
    with ThreadPoolExecutor(max(threads, 1)) as pool:
        results = infimum.solve_many(problems, pool if threads else None, progress=interrupt)
    assert [result.reason for result in results] == ["interrupted"] * 6
    assert next(started) <= max(threads, 1)


def test_a_proof_that_runs_out_of_time_says_so(monkeypatch):
    clock, prove = time.time, Prover.prove

    def late(*arguments):
        monkeypatch.setattr(time, "time", lambda: clock() + 10**6)
        return prove(*arguments)

    monkeypatch.setattr(Prover, "prove", late)
    monkeypatch.setattr(infimum.api.solving, "_GRACE_SHARE", 0)
    monkeypatch.setattr(infimum.api.solving, "_GRACE_SECONDS", -1)
    result = minimize("x^4 + y^4 - x*y", ["x^2 + y^2 <= 1"])
    assert (result.status, result.proved) == ("optimal", False)
    assert result.reason == "the time limit was reached before the proof was made"


def test_a_long_step_shows_that_it_is_alive(monkeypatch):
    monkeypatch.setattr(progress, "_PULSE", -1)
    lines = []
    result = minimize("x^4 + y^4 - x*y", progress=lines.append)
    assert sum(line.startswith(result.steps[0]) for line in lines) > 3


def test_a_relaxation_that_is_not_reduced_says_so(monkeypatch):
    def too_hard(*arguments):
        raise OutOfWork

    monkeypatch.setattr("algebra.groebner.groebner_basis", too_hard)
    result = minimize("x + y", ["x^2 + y^2 = 1"], method="hierarchy")
    assert_optimal(result, -(2**0.5))
    assert "not reduced, since the basis takes too long" in result.steps[0]


def test_only_the_driver_asks_for_proofs_and_only_where_they_decide():
    ledger, asked = Ledger(infimum.problem("x^2 + 1"), Settings()), []

    def method(context):
        yield Point.rational(context.root, [fmpq(0)])
        yield NoneMissing()
        for value in (0, 1):
            yield Conjecture(fmpq(value), lambda budget, value=value: asked.append(value))
        assert (ledger.status, ledger.complete, ledger.is_decided, asked) == ("undecided", False, False, [])
        yield Checkpoint()
        assert (ledger.lower, asked) == (None, [1])
        yield Bound(fmpq(1))

    Driver(ledger, Budget()).run(method)
    assert (ledger.status, ledger.seems_complete, ledger.complete, ledger.is_decided) == ("optimal", True, False, False)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_tiled_factorisation(monkeypatch, precision):
    monkeypatch.setattr(threads, "_THREADED_FROM", 10)
    monkeypatch.setattr(threads, "_TILE", 8)
    rows = np.random.default_rng(0).normal(size=(43, 90))
    matrix = np.tril(rows @ rows.T).astype(precision)
    assert threads.cholesky(matrix, Budget())
    assert np.allclose(np.tril(matrix), np.linalg.cholesky(rows @ rows.T), atol=1e3 * np.finfo(precision).eps)
    assert not threads.cholesky(np.diag([1.0] * 30 + [-1.0]).astype(precision), Budget())


@pytest.mark.parametrize(("constraint", "runs_off"), [("x*y >= 1", True), ("x + y >= 1", False)])
def test_a_point_runs_off_only_if_it_has_to_be_far_out(constraint, runs_off):
    ledger = Ledger(infimum.problem("x", [constraint, "x >= 0"]), Settings())

    def method(context):
        yield Point.rational(context.root, [fmpq(1, 1000), fmpq(1000)], stationary=False)

    Driver(ledger, Budget()).run(method)
    assert ledger.runs_off is runs_off
