"""Branch and bound in floats, alone: enumeration and closed forms give the answers."""

import itertools
import random
from fractions import Fraction
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_optimal, enumerate_grid, points_of

import infimum
from algebra.budget import SECOND, Budget
from infimum.engine.conclusion import conclude
from infimum.engine.driver import Driver
from infimum.engine.ledger import Ledger
from infimum.methods import float_tree, trees
from infimum.methods.float_tree import FloatTree
from infimum.settings import Settings
from relax.presolve.reformulate import keep_sparse
from relax.sdp.threads import quiet_numerics

ON_PROGRAMS, ON_MATRICES = FloatTree.on_linear_programs, FloatTree.on_moment_matrices


def grown(problem, kind=ON_PROGRAMS, work=30 * SECOND):
    ledger, budget = Ledger(problem, Settings(complete=False)), Budget()
    driver, sparse = Driver(ledger, budget), ledger.root.fork()
    keep_sparse(sparse, budget)
    if sparse.is_refuted or not sparse.size:
        return None
    with quiet_numerics():
        driver.run(kind(sparse, budget).grow, work)
        driver.prove_best(budget)
        return conclude(ledger, None, budget)


def random_polynomial(generator, names, degree, count):
    monomials = [m for d in range(1, degree + 1) for m in itertools.combinations_with_replacement(names, d)]
    chosen = generator.sample(monomials, min(count, len(monomials)))
    return " + ".join(f"({generator.randint(-30, 30)}/10)*{'*'.join(m)}" for m in chosen)


def assert_agrees_with_enumeration(problem, result):
    least, _ = enumerate_grid(problem)
    if result and least is None:
        assert (result.status, result.proved) == ("infeasible", True), result
    elif result:
        assert_optimal(result, least)


@pytest.mark.parametrize("trial_nodes", [0, 40], ids=["with cuts at once", "plain"])
@given(seed=st.integers(0, 10**6))
def test_integer_problems(monkeypatch, trial_nodes, seed):
    monkeypatch.setattr(float_tree, "_TRIAL_NODES", trial_nodes)
    generator, names = random.Random(seed), ["a", "b", "c", "d"]
    sets = [[0, 1], [-1, 1], range(-2, 4), [-3, 0, 1, 7], [Fraction(1, 3), 1, Fraction(5, 3)]]
    rows = [f"{random_polynomial(generator, names, k, 4)} <= {generator.randint(-3, 4)}" for k in (1, 2, 3)]
    cost = random_polynomial(generator, names, generator.randint(2, 4), 9)
    problem = infimum.problem(cost, rows, variables=names, domains={x: generator.choice(sets) for x in names})
    assert_agrees_with_enumeration(problem, grown(problem))


@pytest.mark.parametrize("seed", range(4))
def test_binary_quadratics_on_moment_matrices(seed):
    generator, names = random.Random(seed), [f"x{k}" for k in range(9)]
    rows = [[], [" + ".join(names) + " = 4"], [random_polynomial(generator, names, 2, 8) + " <= 1"], []][seed]
    values = [-1, 1] if seed == 3 else [0, 1]
    problem = infimum.problem(random_polynomial(generator, names, 2, 40), rows, domains=dict.fromkeys(names, values))
    assert_agrees_with_enumeration(problem, grown(problem, ON_MATRICES))


@pytest.mark.parametrize("kind", [ON_PROGRAMS, ON_MATRICES])
@pytest.mark.parametrize("seed", range(3))
def test_a_bilinear_form_is_least_at_a_corner(monkeypatch, kind, seed):
    monkeypatch.setattr(float_tree, "_TRIAL_NODES", 0)
    generator, names = random.Random(seed), [f"x{k}" for k in range(7)]
    cost = " + ".join(f"({generator.randint(-9, 9)})*{a}*{b}" for a, b in itertools.combinations(names, 2))
    ends = {x: [Fraction(generator.randint(-20, 3), 10), Fraction(generator.randint(4, 20), 7)] for x in names}
    least, _ = enumerate_grid(infimum.problem(cost, variables=names, domains=ends))
    box = [f"{low} <= {x} <= {high}" for x, (low, high) in ends.items()]
    assert_optimal(grown(infimum.problem(cost, box, variables=names), kind), least)


@pytest.mark.parametrize(
    "text, optimum",
    [
        # Haverly's pooling problem
        (
            "min 6a + 16b + 10(c + d) - 9(u + c) - 15(v + d); a + b = u + v; p*(u + v) = 3a + b;"
            "p*u + 2c <= 2.5(u + c);"
            "p*v + 2d <= 1.5(v + d); u + c <= 100; v + d <= 200; 1 <= p <= 3; a >= 0; b >= 0; c >= 0; d >= 0; u >= 0;"
            "v >= 0",
            -400,
        ),
        ("min (x + y - 1)^2 + (x - 2y)^2 + (y + z)^2 + z; x + y + z >= 3", Fraction(121, 28)),  # convex, with no box
        ("min x + 2y; x*y = 0; x + y + z = 3; z <= 1; x >= 0; y >= 0; z >= 0", 2),  # complementarity
        ("min x^3*y - x*y^3; x^2 + y^2 <= 1", Fraction(-1, 4)),
        ("min z; z >= 3x^2 - 7x + 2y^2 - x*y; x in integers; y in integers; x^2 + y^2 <= 400", -4),
    ],
)
def test_closed_forms(text, optimum):
    assert_optimal(grown(infimum.parse(text)), optimum)


def test_a_ball_between_the_integers_needs_no_split():
    names = [f"x{k}" for k in range(12)]
    ball = " + ".join(f"({x} - 1/2)^2" for x in names) + " <= 2.99"
    result = grown(infimum.problem(" + ".join(names), [ball], domains=dict.fromkeys(names, range(-5, 6))))
    assert (result.status, result.proved) == ("infeasible", True) and result.steps[-1].endswith(": 1 nodes")


@pytest.mark.parametrize("kind", [ON_PROGRAMS, ON_MATRICES])
def test_a_stopped_tree_proves_its_bound(kind):
    generator, names = random.Random(1), [f"x{k}" for k in range(40)]
    cost = " + ".join(f"({generator.choice([-1, 1])})*{a}*{b}" for a, b in itertools.combinations(names, 2))
    result = grown(infimum.problem(cost, domains={name: [-1, 1] for name in names}), kind, SECOND / 20)
    assert (result.status, result.proved) == ("undecided", True) and -780 <= result.lower < 0


def test_all_the_minimisers_of_a_larger_integer_problem():
    """The shortest vectors with this sum have two ones and otherwise zeros, and these may not be neighbours."""
    names = [f"x{k}" for k in range(7)]
    cost = " + ".join(f"{a}^2 + {a}*{b}/2" for a, b in itertools.pairwise([*names, names[0]]))
    result = infimum.minimize(cost, [" + ".join(names) + " = 2"], domains=dict.fromkeys(names, range(-9, 10)))
    pairs = [(i, j) for i, j in itertools.combinations(range(7), 2) if j - i not in (1, 6)]
    assert result.complete_is_proved and points_of(result) == {tuple(int(k in p) for k in range(7)) for p in pairs}


def test_a_point_on_dependent_equalities_gets_a_witness():
    """Each flow is a product in two ways, so the equalities are more than their rank."""
    rows = [f"q{i}*y{j} = t{j}*z{i}" for i in range(3) for j in range(3)]
    rows += ["q0 + q1 + q2 = 1", "t0 + t1 + t2 = 1", *(f"0.01 <= {x}{k} <= 9" for x in "qtyz" for k in range(3))]
    cost = "(q0*y0 - 1)^2 + (q1*y1 - 2)^2 + (q0*y1 - 3)^2 + q1*y0 + (z2 - 1)^2 + (y2 - 1)^2 + y0*y1/7"
    result = grown(infimum.problem(cost, rows), work=SECOND / 4)
    assert result.proved and result.points


def test_a_convex_problem_gets_its_exact_optimum_however_it_is_scaled():
    names = [f"x{k}" for k in range(9)]
    cost = " + ".join(f"({x} - {50000 + k})^2" for k, x in enumerate(names))
    result = infimum.minimize(cost, [" + ".join(names) + " >= 450039", "x0 >= 0"], complete=False)
    assert result.proved and result.lower == result.upper == 1


@pytest.mark.parametrize(("bound", "is_next"), [(-7.0, True), (-9.0, False)])
def test_a_tree_ahead_of_the_leaders_pace_gets_the_next_turn(bound, is_next):
    leader = trees._Entrant(None, 0, SimpleNamespace(bound=-2.0), 5, {1: -10.0, 3: -6.0, 5: -2.0})
    other = trees._Entrant(None, 0, SimpleNamespace(bound=bound), 2, {2: bound})  # the leader had -8 after this work
    race = trees.Trees(None)
    race.entrants = [leader, other]
    assert race._next(1e-6) is (other if is_next else leader)
