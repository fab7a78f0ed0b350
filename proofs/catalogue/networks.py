"""The network equations: their one solution, and how it moves with a leak."""

from collections.abc import Callable

import numpy as np
from sympy import Derivative, Eq, Expr, Identity, Integral, Matrix, MatrixSymbol, lambdify, symbols

from analytic import Law
from analytic.symbols import Named
from numeric import Leak, Sensitivities
from numeric.kernels import Kernel
from pipework import Network, Sensors
from proofs.catalogue.one_state import LAWS, SLOPES
from proofs.catalogue.small_networks import TWO_PIPES, Solved, flowing_networks
from proofs.catalogue.sources import ROSICH
from proofs.claim import Claim, suppose
from proofs.proof import Proof

CONNECTED = "Links are pipes, and every junction has a path to a source."

U, t, flow = Law.undefined("U"), Named("t"), Named("q")
INTEGRAND = U(t)

links, junctions = symbols("m n", integer=True, positive=True)
A_21, D = MatrixSymbol("A_21", junctions, links), MatrixSymbol("D", links, links)
K = A_21 * D.I * A_21.T
SENSITIVITY = Eq(MatrixSymbol("S", junctions, junctions), -K.I, evaluate=False)


def _differentiated(expression: Expr) -> Expr:
    return expression.replace(Derivative, lambda term, *by: term.diff(*by))


def _is_stationary(integrand: Expr) -> Callable[[Network], None]:
    """The test that the content's gradient by each flow is the drop, which the balances absorb."""
    kernel = Kernel([U.function, t], [integrand])

    def test(network: Network) -> None:
        solved = Solved(network)
        heads = solved.solution.heads
        gradient = [kernel(law, q)[0] for law, q in zip(solved.laws, solved.flows, strict=True)]
        drops = heads[network.columns.start] - heads[network.columns.end]
        assert np.allclose(gradient, drops, rtol=1e-8, atol=1e-10), (
            f"At the solution the integrands are {np.round(gradient, 4).tolist()}, "
            f"and the pipes' drops {drops.round(4).tolist()}. At a stationary point they are equal."
        )

    return test


def content_model(integrand: Expr = INTEGRAND) -> Claim:
    start, end, higher = Named("h_s", "h_{s}"), Named("h_e", "h_{e}"), Named("p")
    term = Integral(integrand, (t, 0, flow))

    def prove(proof: Proof) -> None:
        with proof.where(_differentiated):
            proof.show(
                "Take the junctions' heads as multipliers of the balances. The Lagrangian is then "
                "a sum with this term for each pipe, and its derivative is the pipe's equation.",
                Eq(Derivative(term - flow * (start - end), flow), U(flow) - start + end),
            )
        proof.assume("Take any two flows.", higher > flow)
        proof.increasing("The law keeps their order.", U.function, higher, flow)
        rising = integrand.subs(t, higher) > integrand.subs(t, flow)
        proof.show("So each integral has a strictly increasing derivative.", rising)
        proof.cite(
            "First-order test of convexity",
            "Each integral is strictly convex in its own flow. So is their sum in all the flows, "
            "and the sources' terms are linear.",
        )
        proof.cite(
            "Lagrange conditions for a convex programme",
            "The balances are linear, so a stationary point is a minimum, and a strictly convex "
            "function has at most one. The heads follow from the flows along a path from a source.",
        )

    return Claim(
        "content-model",
        "The network equations are the stationary point of a strictly convex content, so their "
        "solution is unique. Each pipe adds this to the content.",
        formulas=[term],
        assumptions=[LAWS, CONNECTED],
        source=f"{ROSICH}, section II-B",
        proof=prove,
        cases=flowing_networks,
        test=_is_stationary(integrand),
    )


def printed_content() -> Claim:
    resistance, gamma = symbols("r gamma", positive=True)
    return Claim(
        "printed-content",
        "The content with this term, as printed in (6), has the network equations as its "
        "stationary point.",
        formulas=[Integral(resistance * abs(t) ** gamma, (t, 0, flow))],
        source=f"{ROSICH}, (6)",
        cases=[TWO_PIPES],
        test=_is_stationary(U(t) / t),
        note="The integrand needs a factor t, as in content-model.",
        expected="refuted",
    )


def leak_sensitivity(formula: Eq = SENSITIVITY) -> Claim:
    evaluate = lambdify([A_21, D], formula.rhs, "numpy")

    def prove(proof: Proof) -> None:
        heads, flows = formula.lhs, -D.I * A_21.T * formula.lhs
        proof.show(
            "Differentiate the pipes' equations by the leaks. D holds the slopes, and S is the "
            "heads' change. The flows' change, in the first term, is what solves them.",
            Eq(D * flows, -A_21.T * heads, evaluate=False),
        )
        proof.assume(SLOPES, U.slope(flow) > 0)
        ends = Matrix(symbols("v_s v_e", real=True))
        share = Matrix([-1, 1]) * Matrix([[-1, 1]]) / U.slope(flow)
        proof.show(
            "K is a sum over the pipes. Each adds a symmetric block, whose quadratic form is this.",
            Eq((ends.T * share * ends)[0], (ends[0] - ends[1]) ** 2 / U.slope(flow)),
        )
        proof.cite(
            "Grounded Laplacians are positive definite",
            "The form is zero only if v is equal along every pipe, and it is zero at the sources. "
            "So K is symmetric and invertible, and its inverse is symmetric.",
        )
        whole = MatrixSymbol("K", junctions, junctions)
        proof.show(
            "The balances' change is minus K times S.", Eq(A_21 * flows, -K * heads, evaluate=False)
        )
        with proof.where({heads: formula.rhs.xreplace({K: whole})}):
            proof.show(
                "It must be one unit for each leak, and the stated S makes it so.",
                Eq(-whole * heads, Identity(junctions), evaluate=False),
            )
        proof.show("A pipe's entries off the diagonal are negative.", share[0, 1] < 0)
        proof.cite(
            "A Stieltjes matrix has a non-negative inverse",
            "K is positive definite with no positive entry off its diagonal. So no leak raises a "
            "head.",
        )

    def test(network: Network) -> None:
        solved = Solved(network)
        suppose(np.abs(solved.flows).min() > 1e-4)
        slopes = solved.evaluate(solved.equations.jacobian)[
            : len(solved.flows), : len(solved.flows)
        ]
        stated, ids = evaluate(solved.incidence, slopes), network.junction_ids
        size = np.abs(stated).max()
        found = Sensitivities(solved.solution, Sensors(ids)).leak
        assert np.abs(stated - found).max() < 1e-7 * size, "The simulator's matrix differs."
        assert np.abs(stated - stated.T).max() < 1e-7 * size and stated.max() < 1e-9 * size
        above, below = (
            solved.simulator.solve(leaks=[Leak(ids[-1], s)]).heads for s in (1e-6, -1e-6)
        )
        quotient = (above - below)[: len(ids)] / 2e-6
        assert np.abs(stated[:, -1] - quotient).max() < 1e-4 * size, "A simulated leak differs."

    return Claim(
        "leak-sensitivity",
        "The heads' sensitivity to leaks is minus the inverse of K, the Laplacian weighted by the "
        "inverse slopes. For pipes alone it is symmetric and never positive.",
        formulas=[formula],
        assumptions=[LAWS, SLOPES, CONNECTED],
        source="The implicit derivative of the network equations",
        proof=prove,
        cases=flowing_networks,
        test=test,
    )


CLAIMS = [content_model(), printed_content(), leak_sensitivity()]
