"""False variants of true formulas never pass, and true ones in other forms are never refuted."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Abs, Eq, Ge, Gt, Le, Lt, Ne, Rational, exp, sqrt, symbols

from analytic import Law, two_node_network
from proofs import Claim, NetworkNotation, check, network_claim, parallel_claim
from proofs import notation as n

a, b = symbols("a b", real=True)
c_i, c_k, f = symbols("c_i c_k f", positive=True)
U = Law.undefined()
NET = NetworkNotation(two_node_network())
S_11, S_12, S_21 = (NET.sensitivity(f"n{i}", f"n{j}") for i, j in ("11", "12", "21"))
LINEAR = {"supposed": Law.linear(c_i), "leaking": Law.linear(c_k), "others": Law.linear(3)}


def plain(formula, **details):
    return Claim("id", "", formulas=[formula], given=[a > b], **details)


def parallel(formula, **details):
    return parallel_claim("id", "", formula, **LINEAR, **details)


def network(formula, **details):
    return network_claim("id", "", NET, formula, **details)


# Each is a kind of claim, with two sides that are equal, and not always zero.
EQUAL = [
    (plain, Abs(U(a) - U(b)), U(a) - U(b)),
    (plain, a * Abs(a) ** 0.852 * Abs(a) ** 0.148, a * Abs(a)),
    (parallel, n.x_i, n.x),
    (parallel, n.h_in - n.h_i, n.x_i * c_i * n.a_i),
    (network, S_12, S_21),
    (network, NET.flow("1") + NET.flow("3"), NET.demand("n1") + NET.demand("n2")),
]
# The first side is the greater, and comes as near to the second as one likes.
GREATER = [
    (plain, U(a), U(b)),
    (parallel, 1 + 0 * n.x, n.x_i),
    (parallel, n.h_in - n.x * n.dh, n.h_k),
    (network, S_12, S_11),
    (network, NET.head("n1"), NET.with_leaks({"n1": f}).head("n1")),
]
SHARES = st.sampled_from([Rational(1, 1000), Rational(-1, 10), 1, -2])


def relation(kind, left, right):
    return kind(left, right, evaluate=False)


@st.composite
def false_variants(draw):
    """A kind of claim, a false formula, and the true one that it was made from."""
    if draw(st.booleans()):
        make, left, right = draw(st.sampled_from(EQUAL))
        share = draw(SHARES)
        variants = [(Eq, right * (1 + share)), (Eq, right + share), (Gt, right), (Ne, right)]
        variants += [(Ge, right + abs(share)), (Eq, Abs(right) + abs(share))]
        true = relation(Eq, left, right)
    else:
        make, left, right = draw(st.sampled_from(GREATER))
        variants = [(Lt, right), (Le, right), (Eq, right), (Gt, 2 * left - right)]
        true = relation(Gt, left, right)
    kind, side = draw(st.sampled_from(variants))
    return make, relation(kind, left, side), true


def false_proofs(false, true):
    def substituting(proof):
        with proof.where(lambda difference: 0 * difference):
            proof.show("", relation(Eq, *false.args))

    return [
        None,
        lambda proof: proof.show("", true),
        lambda proof: (proof.assume("", false), proof.show("", false)),
        lambda proof: (proof.show("", true), proof.cite("A theorem", "The rest follows.")),
        substituting,
    ]


@st.composite
def equivalent_forms(draw):
    share = draw(SHARES)
    if draw(st.booleans()):
        make, left, right = draw(st.sampled_from(EQUAL))
        gap = left - right
        forms = [(Eq, Abs(gap), 0), (Eq, gap**2, 0), (Le, left, right), (Ge, left, right)]
        forms += [(Eq, exp(gap), 1), (Le, sqrt(Abs(gap)), 0), (Eq, share * gap + 10**6, 10**6)]
    else:
        make, left, right = draw(st.sampled_from(GREATER))
        gap = left - right
        forms = [(Eq, Abs(gap), gap), (Gt, gap**3, 0), (Gt, 1 / gap, 0), (Ne, share * gap, 0)]
        forms += [
            (Lt, exp(-gap), 1),
            (Gt, gap + 10**9, 10**9),
            (Eq, sqrt(gap) ** 3, gap * sqrt(gap)),
        ]
    return make, relation(*draw(st.sampled_from(forms)))


@st.composite
def false_claims(draw):
    make, false, true = draw(false_variants())
    return make(false, proof=draw(st.sampled_from(false_proofs(false, true))))


def drawn(strategy, count):
    """They are checked afterwards, since a check runs Hypothesis itself."""
    found = []
    scale = settings().max_examples / settings.get_profile("quick").max_examples
    settings(max_examples=round(count * scale))(given(strategy)(lambda each: found.append(each)))()
    return found


# Each example is a whole check. HYPOTHESIS_PROFILE=thorough draws some hundreds.
COUNT = 6


@pytest.mark.slow
def test_no_false_variant_is_proved_or_tested():
    for claim in drawn(false_claims(), COUNT):
        assert check(claim, examples=5).verdict in ("refuted", "undecided"), claim.formulas
        # The kernel must refuse it without the test's help.
        alone = replace(claim, cases=None, test=None, proof=claim.proof, _extremes=None)
        assert check(replace(alone, assumptions=["Untested."])).verdict == "undecided", (
            claim.formulas
        )


@pytest.mark.slow
def test_no_equivalent_form_is_refuted():
    for make, formula in drawn(equivalent_forms(), COUNT):
        assert check(make(formula), examples=5).verdict != "refuted", formula
