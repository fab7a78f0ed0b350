import threading

import pytest
from hypothesis import strategies as st
from sympy import Abs, Eq, Float, Ne, Symbol, sqrt

from analytic import Law, q
from pipework import InputError
from proofs import Claim, Proof, assert_claim, check, parallel_claim
from proofs import notation as n
from proofs.proof import NotShownError

a, b = Symbol("a", real=True), Symbol("b", real=True)
c = Symbol("c", positive=True)


def square(proof):
    proof.show("Expand.", Eq((a + 1) ** 2, a**2 + 2 * a + 1))


def forever(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("checks", "verdict", "words"),
    [
        ({"proof": square}, "proved", "Expand"),
        ({"cases": range(5), "test": lambda n: n < 5}, "tested", "5 listed cases"),
        ({"cases": st.integers(), "test": lambda n: None}, "tested", "30 generated cases"),
        ({"proof": square, "cases": [1], "test": lambda n: False}, "refuted", "returned False"),
        (
            {"proof": lambda p: p.show("", Eq(a, b)), "cases": [1], "test": bool},
            "undecided",
            "show",
        ),
        ({"proof": lambda p: p.cite("Trust", "It is so.")}, "undecided", "no checked step"),
        ({"cases": [], "test": bool}, "undecided", "no case"),
        ({"cases": st.nothing(), "test": bool}, "undecided", "met the claim's assumptions"),
        (
            {"cases": [0], "test": lambda n: 1 / n},
            "undecided",
            "ZeroDivisionError at test_checker.py",
        ),
    ],
)
def test_verdicts(checks, verdict, words):
    outcome = check(Claim("id", "Statement.", **checks))
    assert outcome.verdict == verdict
    assert words in " ".join(step.text for step in outcome.evidence)


@pytest.mark.parametrize("checks", [{"proof": forever}, {"cases": st.integers(), "test": forever}])
def test_a_check_that_never_ends_is_stopped_and_undecided(checks):
    before = set(threading.enumerate())
    outcome = check(Claim("id", "Statement.", **checks), timeout=0.3)
    assert (outcome.verdict, outcome.evidence[0].text) == (
        "undecided",
        "Not finished within 0.3 s.",
    )
    # An earlier test's thread may have ended meanwhile.
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    ("given", "relation", "because"),
    [
        ((), Eq(sqrt(a**2), a), None),
        ((), Eq(Abs(a - b), a - b), None),
        ((), Eq(a * (1 + Float("1e-30", 40)), a), None),
        ((), a**2 > 0, None),
        ((a > 0,), a * b > 0, None),
        ((a > 0, b > 0), a - b > 0, None),
        ((a > 0, b > 0), a - b > 0, a + b),
        ((a < 0,), a**3 > 0, None),
        ((Ne(a, 0), Ne(b, 0)), Ne(a + b, 0), None),
        ((a >= 0,), a > 0, None),
    ],
)
def test_a_step_that_does_not_follow_is_not_shown(given, relation, because):
    proof = Proof()
    proof.assume("", *given)
    with pytest.raises(NotShownError):
        proof.show("", relation, because)


def test_a_law_keeps_only_an_order_that_is_known():
    proof, law = Proof(), Law.undefined()
    with proof.where({}):
        proof.assume("", a > b)
        proof.increasing("", law.function, a, b)
        proof.show("", 1 / (law(b) - law(a)) < 0)
    with pytest.raises(NotShownError):
        proof.increasing("", law.function, a, b)


def test_an_inverse_with_no_closed_form_is_known_as_a_root():
    flow, proof = Law(q + q**3).flow(a), Proof()
    proof.show("", Eq(flow**3, a - flow))
    with pytest.raises(NotShownError):
        proof.show("", Eq(flow**3, a + flow))


def test_a_wrong_formula_gets_a_shrunk_counterexample_that_runs_again():
    laws = {"supposed": Law(c * (q + q**3)), "leaking": Law.linear(1), "others": Law.linear(1)}
    claim = parallel_claim("same", "Every pipe gives the true position.", Eq(n.x_i, n.x), **laws)
    found, names = check(claim).counterexample, {}
    assert (len(found.case.case.laws), found.case.case.position) == (2, 0.5)
    exec(found.code, names)
    with pytest.raises(AssertionError, match=r"Eq\(x_i, x\) fails. Its sides are 0\.\d+ and 0.5"):
        claim.replay(names["case"])


def test_the_pytest_helper_fails_with_the_counterexample():
    with pytest.raises(AssertionError, match=r"(?s)small is refuted.*case = 7"):
        assert_claim(Claim("small", "n < 7", cases=st.integers(), test=lambda n: n < 7))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Claim("id", "Statement."), "no check"),
        (lambda: Claim("id", "Statement.", test=bool), "together"),
        (lambda: parallel_claim("id", "", n.x_i == n.x), "Eq"),
        (lambda: parallel_claim("id", ""), "no formula"),
        (lambda: parallel_claim("id", "", Eq(n.x_i, b)), "b is in no law"),
        (lambda: parallel_claim("id", "", Eq(n.x_i, n.x), supposed=Law(a * q)), "positive=True"),
        (lambda: parallel_claim("id", "", Eq(n.x_i, n.x), supposed=q**2), "must be a Law"),
    ],
)
def test_a_malformed_claim_names_its_mend(make, words):
    with pytest.raises(InputError, match=words):
        make()
