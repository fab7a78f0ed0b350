"""Structural models for the tests, and the definitions that they are held to."""

from itertools import chain, combinations
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from sympy import Eq, symbols

from structural import StructuralModel

THREE_TANKS_FILE = Path(__file__).resolve().parents[2] / "examples" / "three_tanks.json"


def three_tanks(sensors=True):
    """Tanks in a row. The first's pressure, the middle flow and the inflow are measured."""
    unknowns = p1, p2, p3, q0, q1, q2, q3, dp1, dp2, dp3 = symbols("p1:4 q0:4 dp1:4")
    faults = fV1, fV2, fV3, fT1, fT2, fT3 = symbols("fV1:4 fT1:4")
    y1, y2, y3, resistance, area = symbols("y1:4 R C")
    equations = {
        "valve1": Eq(q1, (p1 - p2) / resistance + fV1),
        "valve2": Eq(q2, (p2 - p3) / resistance + fV2),
        "valve3": Eq(q3, p3 / resistance + fV3),
        "tank1": Eq(area * dp1, q0 - q1 + fT1),
        "tank2": Eq(area * dp2, q1 - q2 + fT2),
        "tank3": Eq(area * dp3, q2 - q3 + fT3),
        **({"gauge": y1 - p1, "meter": y2 - q2} if sensors else {}),
        "inlet": y3 - q0,
        **{f"rate{n}": [f"dp{n}", f"p{n}", "diff"] for n in (1, 2, 3)},
    }
    return StructuralModel.from_equations(equations, unknowns, faults, [resistance, area])


@st.composite
def models(draw, spread=False, states=0, spare=(0, 4), determined=False):
    """Each equation has an unknown. Each fault is in one equation, or if `spread` in any number.

    It has `spare` more equations than unknowns, and if `determined` no underdetermined part.
    """
    random = draw(st.randoms(use_true_random=True))
    unknowns = [f"x{k}" for k in range(random.randint(max(2, 2 * states), 5 + states))]
    rows = [[unknowns[2 * k], unknowns[2 * k + 1], "diff"] for k in range(states)]
    for place in range(states, len(unknowns) + random.randint(*spare)):
        rows.append(random.sample(unknowns, random.randint(1, min(3, len(unknowns)))))
        own = [*unknowns[: 2 * states : 2], *unknowns[1 : 2 * states : 2], *unknowns[2 * states :]]
        if determined and place < len(own) and own[place] not in rows[-1]:
            rows[-1][0] = own[place]
    algebraic = rows[states:]
    faults = [f"f{k}" for k in range(random.randint(1, 5))]
    for fault in faults:
        places = random.randint(0, min(2, len(algebraic))) if spread else 1
        for row in random.sample(algebraic, places):
            row.append(fault)
    equations = {f"e{k}": row for k, row in enumerate(rows)}
    return StructuralModel.from_equations(equations, unknowns, faults)


def subsets(items):
    items = list(items)
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def minimal(sets):
    sets = {frozenset(each) for each in sets}
    return {each for each in sets if not any(other < each for other in sets)}


def overdetermined_minimally(model):
    """The least sets of rows with more equations than unknowns."""
    pattern = model.incidence.toarray()
    rows = range(len(pattern))
    return minimal(each for each in subsets(rows) if len(each) > pattern[list(each)].any(0).sum())


def faults_in(model, rows):
    return frozenset(np.flatnonzero(model.fault_incidence.toarray()[list(rows)].any(0)).tolist())
