"""MSO sets and MTES beside faultdiagnosistoolbox, and the searches that have no peer at size."""

import time
from collections.abc import Callable
from typing import Any

import leaklocus
from benchmarks.common import SHARED, public, show
from benchmarks.peers import sets_by_name, toolbox_model
from leaklocus.api.model_report import load_model
from structural import StructuralModel, mso_sets, mtes_sets

# The other models have millions of MSO sets or more, and the toolbox keeps them all in memory.
MSO_MODELS = ("TLN_2_0_2", "HAN_4_0_32", "BLA_4_0_31", "NYT_7_0_20")
MTES_MODELS = (*MSO_MODELS, "PES_8_0_22", "MOD_4_0_55")
LTOWN = "L-TOWN_34_3_785"
# Work that is quicker than this, in seconds, is repeated, and its best time counts.
_QUICK = 0.5
_REPEATS = 5


def shared_model(name: str) -> StructuralModel:
    return load_model(SHARED / "structural_models" / f"{name}.json").model


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best processor time, and the answer."""
    times: list[float] = []
    while len(times) < _REPEATS and (not times or min(times) < _QUICK):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return min(times), answer


def beside_toolbox(name: str, kind: str) -> list[object]:
    """Both start from a built model and end with a list. Ours also names equations and faults."""
    model = shared_model(name)
    peer = toolbox_model(model)
    stream = mso_sets if kind == "MSO" else mtes_sets
    their_seconds, theirs = timed(peer.MSO if kind == "MSO" else peer.MTES)
    our_seconds, ours = timed(lambda: list(stream(model)))
    is_same = sorted(found.equations for found in ours) == sets_by_name(model, theirs)
    speed_up = round(their_seconds / our_seconds, 2)
    return [name, kind, len(ours), their_seconds, our_seconds, speed_up, is_same]


def selected(name: str) -> list[object]:
    seconds, found = timed(lambda: leaklocus.residuals(shared_model(name), select=True))
    bound = found.to_dict()["lower_bound"]
    return [name, found.complete, len(found.selected), bound, round(seconds, 1)]


def main() -> None:
    rows = [beside_toolbox(name, "MSO") for name in MSO_MODELS]
    rows += [beside_toolbox(name, "MTES") for name in MTES_MODELS]
    show(["Model", "Kind", "Sets", "Toolbox (s)", "leaklocus (s)", "Times faster", "Same"], rows)

    seconds, counted = timed(lambda: leaklocus.residuals(shared_model("MOD_4_0_55"), count=True))
    show(
        ["MSO sets of MOD_4_0_55", "Complete", "Seconds"],
        [[counted.count, counted.complete, seconds]],
    )

    show(
        ["Model", "All sets listed", "Tests", "Lower bound", "Seconds"],
        [selected(name) for name in (*MTES_MODELS[1:], LTOWN)],
    )

    seconds, fewest = timed(lambda: leaklocus.place(public("L-TOWN"), fewest=True))
    show(["Fewest on L-Town", "Optimal", "Seconds"], [[len(fewest.added), fewest.optimal, seconds]])
