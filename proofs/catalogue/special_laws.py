"""Parallel pipes that the head-loss laws alone cannot tell apart."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from sympy import Eq, Expr, Implies, Ne, Symbol, log, symbols
from sympy.core.relational import Relational

from analytic import Law, ParallelPipes, q
from analytic.symbols import Named
from numeric.parallel.fitting import NOMINAL_NOISE, fit_leak_law
from proofs.catalogue.one_state import LAWS
from proofs.catalogue.sources import PARALLEL
from proofs.claim import Claim
from proofs.formulas import parallel_claim
from proofs.proof import Proof
from proofs.trial import PIPE_I, PIPE_K, Trial

from proofs.notation import (  # isort: skip
    G_i, G_k, U_i, U_k, a_i, a_k, b_i, b_k, dG_i, dG_k, dh, dr_dh, dr_dq, h_i, h_in, h_k,
    q_in, q_leak, q_out, x, x_i,
)  # fmt: skip

R_i, R_k, C, beta, c_i, c_k, c_j = symbols("R_i R_k C beta c_i c_k c_j", positive=True)
SAME_PLACE = Eq(x_i, x)
LINEAR_I, LINEAR_K = Law.linear(R_i), Law.linear(R_k)

LEAK_HEAD = Eq(h_i, h_in - x * dh - x * (1 - x) * R_i * q_leak)
TELLING = (Ne(beta, 1), Ne(R_i, R_k))
# A χ² below this is rounding: the simulated readings are some 1e-10 of the nominal noise out.
_EXACT_FIT = 1e-16

U = Law.undefined("U")
_INLET, _OUTLET = x * U.slope(q_in), (1 - x) * U.slope(q_out)
ZERO_DROP = (
    SAME_PLACE,
    Eq(dr_dq, 0),
    Eq(dr_dh, (1 / c_k - 1 / c_i) * (1 - (_INLET + _OUTLET) / U.slope(0)) / _OUTLET),
)


def identical_pipes(supposed: Law = U_k) -> Claim:
    def prove(proof: Proof) -> None:
        proof.show("Pipes i and k would carry the same, so the rest do too.", Eq(G_i, G_k))
        proof.show("So the first sections lose the same.", Eq(U_i(a_i), U_k(a_k)))
        proof.show("So do the second.", Eq(U_i(b_i), U_k(b_k)))
        proof.show("The position depends only on those losses and the drop.", SAME_PLACE)

    return parallel_claim(
        "parallel-identical-pipes",
        "Two pipes with the same law give the same position in every state, so no readings "
        "tell them apart.",
        SAME_PLACE,
        supposed=supposed,
        proof=prove,
        assumptions=[LAWS, "Pipes i and k have one law."],
        source=PARALLEL,
    )


def linear_pipes(supposed: Law = LINEAR_I) -> Claim:
    def prove(proof: Proof) -> None:
        leak_free_i = G_i + U_i.flow(dh)
        leak_free_k = G_k + U_k.flow(dh)
        proof.show(
            "The resistance cancels from the position.", Eq(x_i, (leak_free_i - q_out) / q_leak)
        )
        proof.show(
            "What is left is the leak-free flow, whichever pipe.", Eq(leak_free_i, leak_free_k)
        )
        proof.show("So the positions agree.", SAME_PLACE)

    return parallel_claim(
        "parallel-linear-pipes",
        "Two linear pipes give the same position in every state, so without a leak law no "
        "readings tell them apart.",
        SAME_PLACE,
        supposed=supposed,
        leaking=LINEAR_K,
        proof=prove,
        assumptions=[LAWS, "Pipes i and k lose R_i q and R_k q."],
        source=PARALLEL,
    )


def leak_law(head: Eq = LEAK_HEAD, given: Sequence[Relational] = TELLING) -> Claim:
    flow, pressure = Symbol("ell", positive=True), Named("p_i", "p_{i}")
    bend = Named("bend", r"\frac{d^2 \log p_i}{d (\log \ell)^2}")
    true_pressure, shift = (flow / C) ** (1 / beta), x * (1 - x) * (R_k - R_i)
    offset = Eq(h_i - h_k, shift * q_leak)
    implied = Eq(pressure, true_pressure + shift * flow)
    bends = Implies(pressure > 0, Ne(bend, 0))

    def defining(pipes: ParallelPipes) -> dict[Symbol, Expr]:
        curve = log(implied.rhs)
        return {pressure: implied.rhs, bend: flow * (flow * curve.diff(flow)).diff(flow)}

    def prove(proof: Proof) -> None:
        proof.show("The position is the true one in every state.", SAME_PLACE)
        proof.show("The leak's head is the inlet's less the first section's loss.", head)
        proof.show("So it is off the true head in step with the leak.", offset)
        proof.show(
            "Write ℓ for the leak's flow. With the true leak law, pipe i implies this pressure.",
            implied,
        )
        proof.show(
            "Any leak law is a straight line of log p against log ℓ. Pipe i's curve bends so.",
            Eq(bend, shift * flow * true_pressure * (beta - 1) ** 2 / (beta * pressure) ** 2),
        )
        proof.show("That is never zero. Where p is not positive, pipe i fails at once.", bends)
        proof.cite(
            "Rolle's theorem",
            "If the curve met a line three times, its second derivative would be zero in between. "
            "So three states with different leak flows fit no leak law in pipe i.",
        )

    def test(trial: Trial) -> None:
        trial.expect(head)
        case, exponent = trial.case, trial.value(beta)
        law = {"coefficient": case.flow / case.h_out**exponent, "exponent": exponent}
        cases = (
            replace(case, h_in=share * case.h_in, h_out=share * case.h_out, flow=0.0, **law)
            for share in (1.0, 0.3, 0.05)
        )
        states = np.array([each.state for each in cases])
        wrong, right = (
            fit_leak_law(trial.model, p, states, NOMINAL_NOISE, 0.0) for p in (PIPE_I, PIPE_K)
        )
        assert right.misfit < _EXACT_FIT, "No leak law fits the pipe that leaks."
        assert wrong.misfit > _EXACT_FIT, "A leak law fits the wrong pipe too."

    # Like those of the other pipes, so that the leak is not lost in their flows.
    resistances = st.sampled_from((50, 100, 200, 20))
    return parallel_claim(
        "parallel-leak-law",
        "With linear pipes, each implies its own head at the leak. A leak law C (h - z)^β with C "
        "and β unknown then isolates the pipe from three states whose leak flows all differ, "
        "unless β = 1 or R_i = R_k.",
        head,
        offset,
        implied,
        bends,
        supposed=LINEAR_I,
        leaking=LINEAR_K,
        given=given,
        ranges={R_i: resistances, R_k: resistances, beta: st.sampled_from((0.5, 1, 1.5, 2))},
        defining=defining,
        proof=prove,
        test=test,
        assumptions=[LAWS, "Pipes i and k lose R_i q and R_k q.", "The elevation z is known."],
        source=PARALLEL,
    )


def zero_drop(formulas: Sequence[Eq] = ZERO_DROP) -> Claim:
    def prove(proof: Proof) -> None:
        proof.show("With no drop, the sound pipes carry nothing.", Eq(G_i, 0))
        proof.show(
            "So the factor c_i cancels from the position.", Eq(x_i, U(q_out) / (U(q_out) - U(q_in)))
        )
        proof.show("All positions agree.", formulas[0])
        proof.show("The factor cancels from the ratio of resistances in Theorem 2.", formulas[1])
        text = "The pipes at rest still differ in how readily they start to flow."
        proof.show(text, Eq(dG_k - dG_i, (1 / c_i - 1 / c_k) / U.slope(0)))
        proof.show("Theorem 2 then gives the derivative by the drop.", formulas[2])

    supposed, leaking, others = (Law(c * U(q)) for c in (c_i, c_k, c_j))
    return parallel_claim(
        "parallel-zero-drop",
        "With proportional laws that have a slope at rest, and no drop, all positions agree and "
        "the inflow does not move the flow residual. The drop does, at this rate.",
        *formulas,
        supposed=supposed,
        leaking=leaking,
        others=others,
        drop=0,
        given=[U.slope(0) > 0],
        proof=prove,
        assumptions=[LAWS, "Pipe j loses c_j U(q), and U'(0) > 0.", "The drop is zero."],
        note="A power law with γ > 1 has no slope at rest, and is not covered.",
        source=PARALLEL,
    )


CLAIMS = [identical_pipes(), linear_pipes(), leak_law(), zero_drop()]
