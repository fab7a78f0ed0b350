"""Isolability beside faultdiagnosistoolbox, and how soon a command starts."""

import subprocess
import sys

from benchmarks.common import MODENA_SENSORS, best_seconds, public, show
from benchmarks.peers import as_equations, toolbox_verdicts
from pipework import Sensors, operating_point, read_inp
from structural import HydraulicModel, StructuralModel, structural_verdicts


def beside_toolbox() -> list[object]:
    """Both start from the same lists of names."""
    network = read_inp(public("Modena"))
    model = HydraulicModel(network, Sensors(MODENA_SENSORS), operating_point(network)).structure
    equations = as_equations(model)
    verdicts = {}

    def run_toolbox() -> None:
        verdicts["toolbox"] = toolbox_verdicts(equations, model.unknowns, model.faults)

    def run_leaklocus() -> None:
        rebuilt = StructuralModel.from_equations(equations, model.unknowns, model.faults)
        verdicts["leaklocus"] = structural_verdicts(rebuilt)

    # A tiny model first, so that the toolbox's import is not timed.
    toolbox_verdicts({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
    toolbox_seconds = best_seconds(run_toolbox)
    our_seconds = best_seconds(run_leaklocus, repeats=20)
    return [
        len(model.faults),
        round(toolbox_seconds, 1),
        round(1000 * our_seconds, 1),
        round(toolbox_seconds / our_seconds),
        verdicts["toolbox"] == verdicts["leaklocus"],
    ]


def start_up(*arguments: str) -> list[object]:
    command = [sys.executable, "-m", "leaklocus", *arguments]
    seconds = best_seconds(
        lambda: subprocess.run(command, capture_output=True, check=True), repeats=5
    )
    return [" ".join(["leaklocus", *arguments]), round(seconds, 2)]


def main() -> None:
    show(
        ["Leaks", "Toolbox (s)", "leaklocus (ms)", "Times faster", "Same answer"],
        [beside_toolbox()],
    )

    show(
        ["Command", "Seconds"],
        [start_up("--help"), start_up("report", "hanoi", "--pressure", "13,22")],
    )
