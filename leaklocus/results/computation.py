"""An order of computation, in words and as JSON."""

import sys
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading
from pipework.phrases import listed
from structural.computation import ComputationOrder, Step

# So that a summary fits a screen. A file has them all.
_STEPS_ON_SCREEN = 30
_NAMES_ON_SCREEN = 8
_CAUSALITIES = {
    "algebraic": "with no derivative",
    "int": "in integral causality",
    "der": "in derivative causality",
    "mixed": "in mixed causality",
}


def order_payload(order: ComputationOrder) -> dict[str, Any]:
    return {
        "steps": [_step_payload(step) for step in order.steps],
        "residual_equation": order.residual_equation,
        "causality": order.causality,
        "arbitrary": order.arbitrary,
    }


def _step_payload(step: Step) -> dict[str, Any]:
    return {
        "kind": step.kind,
        "equations": step.equations,
        "unknowns": step.unknowns,
        "inner": [_step_payload(inner) for inner in step.inner],
    }


def order_blocks(index: int, order: ComputationOrder, full: bool) -> list[Block]:
    most = sys.maxsize if full else _NAMES_ON_SCREEN
    lines = []
    for step in order.steps:
        lines.append(_step_text(step, most))
        lines += [f"within it, {_step_text(inner, most)}" for inner in step.inner]
    blocks: list[Block] = [Heading(f"Computing set {index}, {_CAUSALITIES[order.causality]}")]
    if order.arbitrary:
        blocks.append(f"Any value serves for {listed(order.arbitrary, most)}.")
    if lines:
        blocks.append(Bullets(lines).first(None if full else _STEPS_ON_SCREEN))
    return [*blocks, f"The residual is what remains of {order.residual_equation}."]


def _step_text(step: Step, most: int) -> str:
    return f"{step.kind}: {listed(step.unknowns, most)} from {listed(step.equations, most)}"
