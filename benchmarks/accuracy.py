"""Our heads and flows beside EPANET's, on every public network."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import SHARED, show
from benchmarks.referee import State, epanet_states
from numeric import Simulator, Solution
from pipework import InputError, LinkState, NoSolutionError, operating_points, read_inp
from pipework.model.units import HOUR

HOURS = (0, 6, 18)


@dataclass(frozen=True)
class Comparison:
    """The largest differences: of head in m, and of flow as a share of the largest flow."""

    head: float = np.nan
    flow: float = np.nan
    note: str = ""


def compare(path: Path) -> list[Comparison]:
    """At each of HOURS, from a cold start. EPANET runs the file as it stands.

    We solve at its tank levels. The clock's benchmark compares those.
    """
    network, rows = read_inp(path), []
    for point in operating_points(network, [hour * HOUR for hour in HOURS]):
        try:
            Simulator(network).solve(point)
        except NoSolutionError as error:
            rows.append(Comparison(note=str(error).partition(".")[0].partition(",")[0]))
            continue
        if not (found := epanet_states(path, network, [point.time])):
            rows.append(Comparison(note="EPANET does not converge; ours meets its residual test"))
            continue
        theirs = found[1][0]
        levels = theirs.heads[len(network.junctions) :]
        ours = Simulator(network).solve(replace(point, source_heads=levels))
        head = np.nanmax(np.abs(ours.heads - theirs.heads))
        flow = np.abs(ours.flows - theirs.flows).max() / np.abs(theirs.flows).max()
        rows.append(Comparison(head, flow, _cause(ours, theirs) if head > 0.01 else ""))
    return rows


def _cause(ours: Solution, theirs: State) -> str:
    if (scale := np.abs(theirs.heads).max()) > 1e9:
        share = np.nanmax(np.abs(ours.heads - theirs.heads)) / scale
        return f"heads reach {scale:.0e} m, and agree to {share:.0e} of that"
    idle = [
        link.id
        for link, flow, state in zip(ours.network.links, theirs.flows, ours.states, strict=True)
        if getattr(link, "power", 0) and state == LinkState.OPEN and abs(flow) < 1e-6
    ]
    if idle:
        return "EPANET leaves a constant-power pump at zero flow"
    return "by then, our clock has a link in another state than EPANET's"


def main() -> None:
    rows = []
    for path in sorted((SHARED / "networks").glob("*.inp"), key=lambda path: path.stem.lower()):
        try:
            found = compare(path)
        except (InputError, RuntimeError):
            rows.append([path.stem, "-", "-", "refused by EPANET 2.3"])
            continue
        heads = " / ".join(
            "-"
            if np.isnan(c.head)
            else f"{max(c.head * 1000, 0):.2g}"
            if c.head > 1e-5
            else "<0.01"
            for c in found
        )
        flow = max((c.flow for c in found if not np.isnan(c.flow)), default=None)
        notes = "; ".join(dict.fromkeys(c.note for c in found if c.note))
        rows.append([path.stem, heads, "-" if flow is None else f"{flow:.0e}", notes])
    show(["Network", "Head (mm) at 0:00 / 6:00 / 18:00", "Flow", "Note"], rows)
