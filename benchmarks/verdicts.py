"""Isolability beside faultdiagnosistoolbox, and how the report grows with the network."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import MODENA_SENSORS, best_seconds, measure_command, public, show
from benchmarks.peers import as_equations, toolbox_verdicts
from benchmarks.synthetic import spread_ids, street_grid, tiled
from pipework import Network, Sensors, operating_point, read_inp, write_inp
from structural import HydraulicModel, StructuralModel, structural_verdicts

SENSORS_AT_SCALE = 50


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


def at_scale(name: str, network: Network) -> list[object]:
    """The time of the exact verdicts alone, and the time and memory of the whole command."""
    sensors = Sensors(spread_ids(network, SENSORS_AT_SCALE))
    point = operating_point(network)
    exact_seconds = best_seconds(
        lambda: HydraulicModel(network, sensors, point).exact_verdicts(), repeats=2
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        write_inp(network, path)
        pressure = ",".join(sensors.pressure)
        seconds, memory, _ = measure_command("report", path, "--pressure", pressure)
    return [name, f"{len(network.junctions):,}", round(exact_seconds, 2), round(seconds, 1), memory]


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

    nj1 = read_inp(public("NJ1"))
    rows = [at_scale("NJ1", nj1), at_scale("NJ1, ten copies joined", tiled(nj1, 10))]
    for name, loops in (("Streets", 0.3), ("Full grid", 1.0)):
        for junctions in (10_000, 100_000):
            rows.append(at_scale(name, street_grid(junctions, loops)))
    show(
        ["Network", "Junctions", "Exact verdicts (s)", "Whole report (s)", "Peak memory (MiB)"],
        rows,
    )

    show(
        ["Command", "Seconds"],
        [start_up("--help"), start_up("report", "hanoi", "--pressure", "13,22")],
    )
