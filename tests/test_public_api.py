"""Nothing that users may rely on goes missing. To add: python -m tests.test_public_api"""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

import leaklocus
from benchmarks.town_weeks import burst, town_weeks
from leaklocus.cli import app
from numeric.locate import METHODS
from tests.calibration.records import hanoi_with_every_fault

PINNED = Path(__file__).with_name("public_api.txt")
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
MODULES = [
    "leaklocus",
    "pipework",
    "structural",
    "numeric",
    "analytic",
    "proofs",
    "proofs.strategies",
    "proofs.notation",
    "numeric.parallel",
]
# Documented, in modules whose other names are internal.
SINGLE_NAMES = ["numeric.kernels.Kernel"]
# Their arguments and members are internal, another library's, or pinned under another path.
NAME_ONLY = {
    "numeric.parallel.ParallelModel",
    "proofs.notation.Add",
    "proofs.notation.Expr",
    "proofs.notation.Flow",
    "proofs.notation.Law",
    "proofs.notation.Named",
    "proofs.notation.Slope",
}
# Results hold these. Users do not build them, so their constructors may change.
RECEIVED = {
    "analytic.DecoupledResiduals",
    "leaklocus.Candidate",
    "leaklocus.Day",
    "leaklocus.Episode",
    "leaklocus.ResidualGenerator",
    "leaklocus.SuspectLink",
    "numeric.parallel.Diagnosis",
    "numeric.parallel.Fit",
    "numeric.parallel.NextState",
    "proofs.Counterexample",
    "proofs.Step",
}
# Objects whose keys are the user's IDs.
BY_ID = {
    "leaks",
    "reasons",
    "head_m",
    "pressure_m",
    "flow_lps",
    "sensor_faults",
    "meter_faults",
    "methods",
    "residuals_m",
    "residuals_lps",
    "emitter_lps_at_1m",
    "tolerances",
    "level_changes",
    "falls",
    "merged_zones",
    "readings",
    "offsets_m",
    "source_head_changes_m",
    "valve_setting_changes_m",
    "pump_head_factors",
    "symbols",
    "slopes_m_per_m3s",
    "witness",
    "sensitivities",
    "residuals",
    "definitions",
    "not_isolable_from",
}


def arguments(name, function):
    """Those that may be given by place come with their place."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if not each.name.startswith("_") and each.name not in ("self", "cls"):
            is_by_name = each.kind == each.KEYWORD_ONLY or str(each).startswith("**assumptions")
            yield f"{name}({'' if is_by_name else f'{place}:'}{each.name})"


def is_called_by_users(thing):
    if not inspect.isclass(thing):
        return inspect.isfunction(thing)
    is_result = hasattr(thing, "to_dict")
    has_constructor = inspect.isfunction(thing.__init__) and thing.__init__.__module__ != "enum"
    return has_constructor and not is_result


def members(thing):
    """The public ones that our own classes define."""
    for base in getattr(thing, "__mro__", ()):
        if base.__module__.split(".")[0] in MODULES:
            names = [*vars(base), *inspect.get_annotations(base)]
            yield from (name for name in names if not name.startswith("_"))


def import_paths():
    yield from SINGLE_NAMES
    for module in MODULES:
        yield from (f"{module}.{name}" for name in import_module(module).__all__)


def python_names():
    for path in import_paths():
        module, _, name = path.rpartition(".")
        thing = getattr(import_module(module), name)
        yield path
        if path in NAME_ONLY:
            continue
        if is_called_by_users(thing) and path not in RECEIVED:
            yield from arguments(path, thing)
        yield from (f"{path}.{member}" for member in members(thing))
    yield from (
        f"assumption {name}"
        for name in import_module("leaklocus.api.assumptions").Assumptions.__annotations__
    )


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (
                f"leaklocus {name} {flag}" for flag in parameter.opts + parameter.secondary_opts
            )


def keys(path, value):
    for key, item in value.items() if isinstance(value, dict) else ():
        name = f"{path}.{'*' if path.rpartition('.')[2] in BY_ID else key}"
        yield from (name, *keys(name, item))
    for item in value if isinstance(value, list) else ():
        yield from keys(f"{path}[]", item)


def monitored(leaks=(), column="pressure:J6", factor=1.0):
    readings = town_weeks(11, leaks)
    readings.loc["2026-03-08":, column] *= factor
    return leaklocus.monitor(EXAMPLES / "town.inp", readings, leak_free="2026-03-02..2026-03-06")


def json_keys():
    simulation = leaklocus.simulate("hanoi", "13,22,30", leaks={"17": 300}, duration=3)
    readings = simulation.to_frame()
    results = {
        "report": leaklocus.report("hanoi", "13,22", sensor_faults=True),
        "report model": leaklocus.report(
            import_module("structural").StructuralModel.from_equations({}, [], [])
        ),
        "simulate": simulation,
        "sensitivity": leaklocus.sensitivity("hanoi", "13"),
        **{f"locate {m}": leaklocus.locate("hanoi", readings, method=m) for m in METHODS},
        **{
            f"locate {m} as printed": leaklocus.locate(
                "hanoi", readings, method=m, as_printed=True, demand_uncertainty=0.01
            )
            for m in ("correlation", "interval")
        },
        "locate several": leaklocus.locate("hanoi", readings, leaks=2),
        "evaluate": leaklocus.evaluate("hanoi", "13,22", methods="likelihood", trials=1),
        "calibrate": leaklocus.calibrate("hanoi", hanoi_with_every_fault()),
        "monitor": monitored([burst("P73", 5, 6.25)]),
        "monitor pressure": monitored(factor=1.02),
        "monitor meter": monitored(column="flow:Inlet", factor=1.1),
        "place": leaklocus.place("hanoi", 1),
        "place fewest": leaklocus.place("hanoi", fewest=True),
        "place model": leaklocus.place(EXAMPLES / "three_tanks.json"),
        "residuals": leaklocus.residuals(EXAMPLES / "three_tanks.json", select=True, order=1),
        "balance": leaklocus.balance("four-zone"),
        "balance assume": leaklocus.balance(
            EXAMPLES / "balance_meters.csv", assume="leak:Town,meter:Works"
        ),
        "parallel": leaklocus.parallel(
            EXAMPLES / "parallel_pipes.toml", EXAMPLES / "parallel_states.csv"
        ),
        "derive": leaklocus.derive("hanoi", "13,22", pair="2,14", leaks="2"),
        "derive all": leaklocus.derive("two-node", "n1,n2", all_pairs=True),
        "examples": leaklocus.examples(),
        "verify": leaklocus.verify("printed-content"),
    }
    for name, result in results.items():
        yield from keys(f"json {name}", result.to_dict())


def offered():
    return {*python_names(), *flags(), *json_keys()}


def test_the_public_names_flags_and_keys_are_those_pinned():
    # Some lines give `**assumptions` a place, which means nothing and moves with each new keyword.
    text = re.sub(r"\(\d+:assumptions\)", "(assumptions)", PINNED.read_text("utf-8"))
    pinned, now = set(text.splitlines()), offered()
    assert pinned - now == set(), "These were released, and must stay."
    assert now - pinned == set(), __doc__


if __name__ == "__main__":
    kept = PINNED.read_text("utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*kept, *offered()})) + "\n", "utf-8")
