"""One small model, written with the habits of each program that exports .inp files."""

from dataclasses import replace

import pytest

from pipework import read_inp
from tests.networks import write

PLAIN = """\
[JUNCTIONS]
J-1 10 0
J-2 20 4 Day
[RESERVOIRS]
R-1 12
[TANKS]
T-1 55 3 1 5 9 0
[PIPES]
P-1 J-1 J-2 800 250 120
P-2 J-2 T-1 300 200 120
[PUMPS]
PMP-1 R-1 J-1 HEAD C-1
[CURVES]
C-1 25 52
[PATTERNS]
Day 0.5 1.5
[TIMES]
Duration 24
Start ClockTime 14:00
[OPTIONS]
Units LPS
"""


def changed(*pairs, before="", after=""):
    text = PLAIN
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return before + text + after


DEMANDS_APART = [("J-1 10 0", "J-1 10"), ("J-2 20 4 Day", "J-2 20")]

# Each program's file, and a word of each warning that it deserves.
EXPORTS = {
    "WaterGEMS": (
        changed(
            ("14:00", "02:00 PM"),
            ("\n", "\t\t\r\n"),
            before="[TITLE]\nScenario: Base \t\t\nDate: 03-02-2021 09:15:00\n",
            after="Pattern 1\nQuality NONE mg/L\n[TIMES]\nQuality Timestep 0:00\n[BACKDROP]\nFILE",
        ),
        [],
    ),
    "InfoWater": (
        changed(("HEAD C-1", "52.000000 25.000000"), ("C-1 25 52\n", ""), (" ", "\t")),
        [],
    ),
    "MIKE+": (
        changed(
            *DEMANDS_APART,
            ("5 9 0", "5 9 0.000000 * No"),
            ("Day 0.5 1.5", "Day 0.500000\nDay 1.500000"),
            ("Duration 24", "Duration 24:0:0\nStart Date 2023:5:17"),
            ("[CURVES]", "[VSD_PUMPS]\n;Pump Node\n[DEMANDS]\nJ-2 4 Day ;BASE\n[CURVES]"),
            before=";****\n;* From MIKE+ *\n",
            after="MAXCHECK 10.000000\nUNBALANCED CONTINUE\n[MIXING]\nR-1 MIXED\n[REACTIONS]\n"
            "GLOBAL NewBulk 0 0\n[ENERGY]\nCARBON FACTOR 1\n[TURBINES]\n[PDD]\n0\n%LOCALDATA\n",
        ),
        ["[VSD_PUMPS]", "[TURBINES]", "[PDD]", "CARBON", "NewBulk"],
    ),
    "QGISRed": (
        changed(
            ("J-1 10 0", " J-1   \t10   \t0   \t      \t;"),
            ("[TANKS]", "[TANKS]\n;Depósito\tCota\tDiámetro"),
            after='Quality Cloro mg/l\n[REACTIONS]\nGlobal Bulk -.3\n[LABELS]\n1 2 "A B"',
        ),
        [],
    ),
    "QWater": (
        changed(after="Pattern 1\nUnbalanced Continue 10\nQuality None mg/L\n[VALVES]\n[BACKDROP]"),
        [],
    ),
    "Giswater": (
        changed(
            *DEMANDS_APART,
            ("C-1 25 52", ";PUMP:\nC-1 25.0000 52.0000"),
            ("Day 0.5 1.5", "Day 0.5 1.5" + " " * 22),
            before="[TITLE]\n;Created by Giswater\n;Result name: r1\n",
            after="PATTERN\nHYDRAULICS SAVE run.hyd\n[DEMANDS]\nJ-2 4 Day\n",
        ),
        ["hydraulics files"],
    ),
    "epanet-js": (
        changed(
            *DEMANDS_APART,
            ("5 9 0", "5 9 0 * NO"),
            ("HEAD C-1", "HEAD PMP-1 SPEED 1"),
            ("C-1 25", "PMP-1 25"),
            before=";MADE BY EPANET-JS [0123abcd]\n",
            after="Demand Model DDA\nPattern constant\n[DEMANDS]\nJ-2\t4\tDay\t;customers\n"
            "[BACKDROP]\nUnits DEGREES\n[END]",
        ),
        [],
    ),
}


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_reads_as_the_plain_file_does(tmp_path, program):
    text, words = EXPORTS[program]
    plain = read_inp(write(tmp_path, PLAIN))
    network = read_inp(write(tmp_path, text, encoding="cp1252"))
    assert replace(network, epanet_options=()) == plain
    assert len(network.warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, network.warnings, strict=True))
