"""Parallel pipes: what the four readings of one state can and cannot tell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sympy import Eq, Equivalent, Expr, Ne, Symbol
from sympy.core.relational import Relational

from analytic import ParallelPipes
from analytic.symbols import Named
from proofs.catalogue.sources import PARALLEL
from proofs.claim import Claim, suppose
from proofs.formulas import parallel_claim
from proofs.proof import Proof
from proofs.trial import PIPE_I, PIPE_K, Trial

from proofs.notation import (  # isort: skip
    G_i, R_in_k, R_out_k, U_i, U_k, a_i, a_k, b_i, b_k, dG_k, dh, q_in, q_leak, q_out, x, x_i,
)  # fmt: skip

LAWS = "Every law is odd and strictly increasing."
SLOPES = "Every law has a continuous slope, which is positive at the flows concerned."

_SPAN_I, _SPAN_K = U_i(a_i) - U_i(b_i), U_k(a_k) - U_k(b_k)
POSITION = Eq(x_i, (dh - U_i(b_i)) / _SPAN_I)
INSIDE = (x_i > 0, x_i < 1)

_READINGS = {
    name: name[0] + rf"_{{\mathrm{{{name[2:]}}}}}" for name in ("h_in", "h_out", "q_in", "q_out")
}
_DRIFTS = [Named(f"d{name}_dx", rf"\frac{{d {tex}}}{{d x}}") for name, tex in _READINGS.items()]
_STIFFNESS = 1 + dG_k * (R_in_k + R_out_k)
_BRAKES = (_STIFFNESS, -_STIFFNESS, -R_in_k, -R_out_k)
DRIFTS = tuple(Eq(drift, _SPAN_K / brake) for drift, brake in zip(_DRIFTS, _BRAKES, strict=True))


def keep_off_rest(trial: Trial) -> None:
    """Pass over a case with a section almost at rest, where a power law has no slope."""
    flows = [abs(trial.value(flow)) for flow in (a_i, b_i, a_k, b_k)]
    suppose(min(flows) > 0.02 * max(flows))


def _show_span(proof: Proof, pipe: str) -> None:
    law, entering, leaving = (U_i, a_i, b_i) if pipe == "i" else (U_k, a_k, b_k)
    proof.show(f"More enters pipe {pipe} than leaves it.", entering > leaving, because=q_leak)
    proof.increasing("Its law keeps that order.", law.function, entering, leaving)


def position(formula: Eq = POSITION) -> Claim:
    y, x_k, a, b = Named("y"), Named("x_k", "x_{k}"), Named("a"), Named("b")
    residual, predicted = Named("r_i", "r_{i}(y)"), Named("q_hat_i", r"\hat q_{i}(y)")

    def defining(pipes: ParallelPipes) -> dict[Symbol, Expr]:
        at_y, others = {pipes.positions[PIPE_I]: y}, sum(law.flow(dh) for law in pipes.laws)
        others -= U_k.flow(dh)
        found = pipes.position(PIPE_K).xreplace({q_in: a + others, q_out: b + others})
        return {
            residual: pipes.head_residual(PIPE_I).xreplace(at_y),
            predicted: pipes.outflow(PIPE_I).xreplace(at_y),
            x_k: found.xreplace({dh: y * U_k(a) + (1 - y) * U_k(b)}),
        }

    only_root = Equivalent(Eq(residual, 0), Eq(y, x_i))
    together = Equivalent(Eq(residual, 0), Eq(predicted, q_out))

    def prove(proof: Proof) -> None:
        proof.show(
            "Suppose a leak at y in pipe i. Eliminating the flows and the leak's head from the "
            "pipes' equations leaves one equation: that this head residual is zero.",
            Eq(residual, dh - y * U_i(a_i) - (1 - y) * U_i(b_i)),
        )
        _show_span(proof, "i")
        proof.show(
            "So the residual is linear in y with a slope that is not zero, and has one root.",
            Eq(residual, _SPAN_I * (formula.rhs - y)),
        )
        proof.show("That root is the position.", formula)
        proof.show("No other y fits.", only_root)
        proof.show(
            "Work out the readings from a leak at y in pipe k, with any flows in its sections. "
            "The formula for pipe k gives that position back.",
            Eq(x_k, y),
        )
        proof.show(
            "The head residual compares the losses at the predicted and the measured outflow.",
            Eq(residual, (1 - y) * (U_i(predicted - G_i) - U_i(q_out - G_i))),
        )
        proof.show("The law takes no value twice, so the residuals vanish together.", together)

    def test(trial: Trial) -> None:
        trial.expect(formula)
        state, model = trial.case.state, trial.model
        trial.expect(Eq(x_k, x), {x_k: model.position(PIPE_K, state)})
        outflow = model.outflow(PIPE_I, trial.mimic.position, state[0] - state[1], state[2])
        keep_off_rest(trial)
        trial.expect(Eq(q_in - predicted, q_leak), {predicted: outflow})

    return parallel_claim(
        "parallel-position",
        "A supposed pipe has exactly one leak position that gives the readings. In the pipe that "
        "leaks it is the true one. The head and flow residuals vanish together.",
        formula,
        only_root,
        Eq(x_k, y),
        together,
        defining=defining,
        proof=prove,
        test=test,
        assumptions=[LAWS],
        source=PARALLEL,
    )


def every_pipe_fits(bounds: Sequence[Relational] = INSIDE) -> Claim:
    def prove(proof: Proof) -> None:
        leak_free_i = U_i.flow(dh)
        leak_free_k = U_k.flow(dh)
        _show_span(proof, "k")
        text = "The drop is a weighted mean of the two losses, so it lies below the greater."
        proof.show(text, U_k(a_k) > dh, because=(1 - x) * _SPAN_K)
        proof.show("It lies above the lesser.", dh > U_k(b_k), because=x * _SPAN_K)
        proof.increasing(
            "So more enters pipe k than it would carry if sound.", U_k.function, a_k, leak_free_k
        )
        proof.increasing("And less leaves it.", U_k.function, leak_free_k, b_k)
        text = "The inflow's excess is the same whichever pipe is supposed to leak."
        proof.show(text, a_i > leak_free_i, because=a_k - leak_free_k)
        proof.show("So is the outflow's shortfall.", leak_free_i > b_i, because=leak_free_k - b_k)
        proof.increasing(
            "Pipe i's law turns the first back into heads.", U_i.function, a_i, leak_free_i
        )
        proof.increasing("And the second.", U_i.function, leak_free_i, b_i)
        _show_span(proof, "i")
        lower, upper = bounds
        proof.show("So the position is past the inlet.", lower, because=POSITION.rhs)
        proof.show("And short of the outlet.", upper, because=(dh - U_i(a_i)) / _SPAN_I)

    return parallel_claim(
        "parallel-every-pipe-fits",
        "The position lies inside every supposed pipe, so one state never tells which pipe leaks.",
        *bounds,
        proof=prove,
        assumptions=[LAWS],
        source=PARALLEL,
    )


def four_readings(drifts: Sequence[Eq] = DRIFTS) -> Claim:
    partials = [
        Named(f"dr_d{name}", rf"\frac{{\partial r_k}}{{\partial {tex}}}")
        for name, tex in {**_READINGS, "x": "x"}.items()
    ]

    def defining(pipes: ParallelPipes) -> dict[Symbol, Expr]:
        residual = pipes.head_residual(PIPE_K)
        rates = [residual.diff(dh), -residual.diff(dh), residual.diff(q_in), residual.diff(q_out)]
        by_x = residual.diff(pipes.positions[PIPE_K])
        found = [*rates, by_x, *(-by_x / rate for rate in rates)]
        return dict(zip([*partials, *_DRIFTS], found, strict=True))

    def prove(proof: Proof) -> None:
        proof.show("The first section resists.", R_in_k > 0, because=x * U_k.slope(a_k))
        proof.show("So does the second.", R_out_k > 0, because=(1 - x) * U_k.slope(b_k))
        text = "With no leak law, all that ties x to the readings is a zero head residual. "
        for name, partial, brake in zip(_READINGS, partials, _BRAKES, strict=False):
            proof.show(f"{text}The residual changes with {name}.", Ne(partial, 0), because=brake)
            text = ""
        proof.cite(
            "Implicit function theorem",
            "Hold three readings fixed. For every position near x, some value of the fourth keeps "
            "the residual at zero. So the three do not determine x.",
        )
        for name, drift in zip(_READINGS, drifts, strict=True):
            proof.show(f"An unmeasured {name} makes up for x at this rate.", drift)

    def test(trial: Trial) -> None:
        keep_off_rest(trial)
        case, columns = trial.case, []
        for name, step in (
            ("position", 1e-5),
            ("h_in", 1e-5),
            ("h_out", 1e-5),
            ("flow", 1e-5 * case.flow),
        ):
            above, below = (replace(case, **{name: getattr(case, name) + s}) for s in (step, -step))
            columns.append((above.state - below.state) / (2 * step))
        by_x, by_rest = columns[0], np.transpose(columns[1:])
        for free, drift in enumerate(drifts):
            held = np.arange(4) != free
            rate = by_x[free] - by_rest[free] @ np.linalg.solve(by_rest[held], by_x[held])
            trial.expect(drift, {drift.lhs: rate}, within=1e-4)  # a difference quotient's error

    return parallel_claim(
        "parallel-four-readings",
        "Without any one of the four readings, and with no leak law, the position is undetermined "
        "even in a known pipe. As x moves, the missing reading makes up for it.",
        *(Ne(partial, 0) for partial in partials[:4]),
        *drifts,
        given=[U_k.slope(a_k) > 0, U_k.slope(b_k) > 0, dG_k > 0],
        defining=defining,
        proof=prove,
        test=test,
        assumptions=[LAWS, SLOPES],
        source=PARALLEL,
    )


CLAIMS = [position(), every_pipe_fits(), four_readings()]
EVERY_PIPE_FITS = CLAIMS[1]
