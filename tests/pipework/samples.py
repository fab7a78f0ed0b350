"""Input files for the reader's tests, and ways to spoil them."""

from pipework import read_inp
from tests.networks import write

# Two junctions in a line. B is joined by whatever a test adds.
_LINE = """\
[JUNCTIONS]
A 10 5
B 5 5
[RESERVOIRS]
R 60
{nodes}
[PIPES]
1 R A 1000 150 100
{links}
[OPTIONS]
UNITS LPS
{last}
[END]
"""
PIPE = "2 A B 500 100 100"

# Every section and most optional words, in a form that EPANET 2.2 and 2.3 both solve.
EVERYTHING = """\
[TITLE]
Every section
[JUNCTIONS]
11 10 0
12 20 4 day
13 25 3
14 32 2 1
15 5 1
16 2 3
17 3 1.5 day
18 8 0.5
[RESERVOIRS]
R 12 tide
[TANKS]
T 55 3 0.5 5 9 0
U 54 2 0 6 4 10 bowl YES
[PIPES]
1 11 12 800 250 120 0 Open
2 12 13 500 150 110 2
3 13 14 600 150 110 CV
4 12 14 900 200 120 0 Open
5 14 T 300 200 120
6 15 16 400 100 100 0 Open
7 16 17 350 100 100 1 Open
8 15 17 700 100 100 0 Closed
9 U 13 900 100 120
10 18 12 400 80 100
[PUMPS]
P R 11 HEAD lift SPEED 1.1
Q R 11 HEAD steps PATTERN tide
[VALVES]
V 12 15 150 PRV 30 0.5
W 13 18 100 TCV 40
G 14 18 100 GPV loss
[DEMANDS]
16 2 day
16 1
[EMITTERS]
13 0.1
[STATUS]
6 8 Open
W 60
P 0.95
[PATTERNS]
day 0.5 0.4 0.8
1 1.2 0.9
day 1.4 1.2
tide 1 1.05
[CURVES]
lift 25 52
steps 0 70
steps 10 60
steps 20 30
bowl 0 0
bowl 2 20
bowl 6 120
loss 0 0
loss 10 4
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 4.5
LINK V 25 AT TIME 3:30
LINK 9 CLOSED AT CLOCKTIME 11 PM
[RULES]
RULE 1
IF TANK T LEVEL < 1
OR SYSTEM CLOCKTIME >= 6 PM
AND LINK P STATUS IS CLOSED
THEN PUMP P SETTING IS 1
ELSE VALVE W STATUS IS OPEN
PRIORITY 2
[ENERGY]
Global Efficiency 75
Pump P Pattern day
Demand Charge 0
[QUALITY]
R 1
[SOURCES]
12 MASS 1 day
[REACTIONS]
Order Wall 1
Global Bulk -0.5
Tank T 1
[MIXING]
T 2COMP 0.5
[REPORT]
Page 0
Nodes 11 12
Flow Precision 3
[TIMES]
Duration 2 days
Hydraulic Timestep 0:30
Pattern Timestep 2
Pattern Start 2:00
Report Timestep 20 min
Rule Timestep 0:01:30
Start ClockTime 7 AM
Statistic None
[OPTIONS]
Units LPS
Headloss H-W
Pressure Meters
Specific Gravity 1
Viscosity 1.2
Trials 200
Accuracy 0.00001
Unbalanced Continue 10
Pattern 1
Demand Multiplier 1.1
Demand Model PDA
Minimum Pressure 2
Required Pressure 28
Pressure Exponent 0.5
Emitter Exponent 0.6
Quality Trace R
[COORDINATES]
11 1 0
[VERTICES]
1 2 1
[END]
"""

_ODD_WORDS = [
    *("", "0", "-1", "1e30", "1e-30", "1e100", "1e-320", "1e+003", "nan", "x", "1,5", "9" * 40),
    *('"', '""', '" "', "[", ";", "*", "{id}", "é", "\0", "1:2", ":", "CV", "DISABLED", "MULTIPLY"),
    *("GPV", "PCV", "D-W", "GPM", "KPA", "POWER", "ACTIVE"),
]


def line_file(folder, links=PIPE, *, nodes="", last=""):
    """With one line of `nodes`, `links` starts on line 9. With one of each, `last` is on 12."""
    return write(folder, _LINE.format(nodes=nodes, links=links, last=last), "line.inp")


def read_line(folder, links=PIPE, *, nodes="", last=""):
    return read_inp(line_file(folder, links, nodes=nodes, last=last))


def with_words_changed(text, rng, most=3):
    """Words replaced, dropped, added or cut short, and lines copied, moved or dropped."""
    lines = [line.split(" ") for line in text.split("\n")]
    for _ in range(rng.randint(1, most)):
        line = rng.choice(lines)
        place = rng.randrange(len(line))
        word = rng.choice(rng.choice([_ODD_WORDS, rng.choice(lines)]))
        change = rng.choice(["replace"] * 5 + ["add", "cut word", "cut line", "copy", "drop"])
        if change == "replace":
            line[place] = word
        elif change == "add":
            line.insert(place + 1, word)
        elif change == "cut word":
            line[place] = line[place][: rng.randint(0, 5)]
        elif change == "cut line":
            del line[place + 1 :]
        elif change == "copy":
            lines.insert(rng.randrange(len(lines)), line.copy())
        else:
            lines.remove(line)
    return "\n".join(map(" ".join, lines))


def with_bytes_changed(data, rng):
    """A run of bytes overwritten, inserted or cut out."""
    start = rng.randrange(len(data))
    stop = start + rng.choice([0, 1, 4, 50, len(data)])
    return data[:start] + rng.randbytes(rng.choice([0, 1, 4])) + data[stop:]
