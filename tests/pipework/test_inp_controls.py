"""Controls and rules as data, and the clauses that do not do what they seem to."""

import pytest

from pipework import InputError
from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.rules import parse_rules
from pipework.model.boundary import LinkState
from pipework.model.controls import Action, Attribute, HeadControl, Relation, TimeControl
from tests.pipework.samples import read_line

TANK = "[TANKS]\nT 40 3 0 6 5"
LINKS = "[PUMPS]\nP A B POWER 2\n[VALVES]\nV A B 100 FCV 3\n[STATUS]\nP CLOSED"
# The line on which the first control or rule stands.
FIRST = 19
IF = "RULE r\nIF TANK T LEVEL > 4"
THEN = "THEN PUMP P STATUS IS OPEN"


def read(folder, section, lines):
    return read_line(folder, LINKS, nodes=TANK, last=f"[{section}]\n{lines}")


def test_controls_become_data_in_si(tmp_path):
    lines = [
        "Pump P 0.8 IF Tank T below 2",
        "LINK V 5 AT CLOCKTIME 1:30 PM",
        "LINK 1 0 AT TIME 2 DAYS",
        "LINK P OPEN IF NODE B ABOVE 30 DISABLED",
    ]
    network = read(tmp_path, "CONTROLS", "\n".join(lines))
    assert network.controls == tuple(lines)
    assert parse_controls(network, stored_lines(network.controls)) == (
        HeadControl(Action(1, setting=0.8), node=3, head=42, is_above=False),
        TimeControl(Action(2, setting=0.005), time=48600, is_daily=True),
        TimeControl(Action(0, status=LinkState.CLOSED), time=172800, is_daily=False),
    )


def test_rules_become_data_whatever_version_spelt_them(tmp_path):
    def rules(text):
        network = read(tmp_path, "RULES", text)
        assert network.warnings == ()
        return parse_rules(network, stored_lines(network.rules))

    conditions = "IF {} {} >= 4\nOR JUNCTION B {} BELOW 20\nAND TANK T {} < 2\nAND VALVE V {} = 3"
    text = f"RULE r\n{conditions}\n{THEN}\nELSE VALVE V SETTING IS 2\nPRIORITY 5"
    (rule,) = rules(text.format("SYSTEM", "DEMAND", "PRESSURE", "DRAINTIME", "SETTING"))
    assert [[(c.attribute, c.relation, c.value) for c in clause] for clause in rule.clauses] == [
        [(Attribute.SYSTEM_DEMAND, Relation.AT_LEAST, 0.004), (Attribute.HEAD, Relation.BELOW, 25)],
        [(Attribute.DRAIN_TIME, Relation.BELOW, 7200)],
        [(Attribute.SETTING, Relation.EQUAL, 0.003)],
    ]
    assert rule.then_actions == (Action(1, status=LinkState.OPEN),)
    assert (rule.else_actions, rule.priority) == ((Action(2, setting=0.002),), 5)
    assert rules(text.format("syst", "dema", "pres", "drai", "sett")) == (rule,)
    assert rules(f"{IF}\nTHEN VALVE V STATUS IS ACTIVE\nDISABLED") == ()


@pytest.mark.parametrize(
    ("section", "lines", "offset", "words"),
    [
        ("CONTROLS", "LINK P OPEN IF NODE R ABOVE 70", 0, "reservoir R always acts"),
        ("RULES", IF, 0, "rule r has no THEN"),
        ("RULES", f"{IF}\nTHEN VALVE V STATUS IS ACTIVE", 2, "ACTIVE does nothing"),
        ("RULES", f"{IF}\nAND PUMP P STATUS = 1\n{THEN}", 2, "never holds"),
        ("RULES", f"{IF}\nAND PUMP P STATUS > OPEN\n{THEN}", 2, "never holds"),
        ("RULES", f"{IF}\nOR RESERVOIR R FILLTIME < 1\n{THEN}", 2, "never fills"),
        ("RULES", f"{IF}\nAND SYSTEM TIME => 3\n{THEN}", 2, "Write >= or <="),
        ("RULES", f"{IF}\nAND PUMP P SETTING < 0.5\n{THEN}", 2, "Earlier versions keep"),
    ],
)
def test_a_clause_that_misleads_is_a_warning_with_its_line(tmp_path, section, lines, offset, words):
    (warning,) = read(tmp_path, section, lines).warnings
    assert warning.startswith(f"line.inp, line {FIRST + offset}: ")
    assert words in warning


@pytest.mark.parametrize(
    ("section", "lines", "offset", "words"),
    [
        ("CONTROLS", "LINK P OPEN AT TIME", 0, "too few values.*AT TIME t"),
        ("CONTROLS", "LINK p OPEN AT TIME 1", 0, "undefined link p.*Did you mean P"),
        ("CONTROLS", "LINK P OPEN AT CLOCKTIME 14:00 PM", 0, "illegal time 14:00 PM"),
        ("CONTROLS", "LINK P -1 AT TIME 1 DISABLED", 0, "illegal link property value -1"),
        ("RULES", THEN, 0, "misplaced rule clause"),
        ("RULES", f"{IF}\nWHEN SYSTEM TIME > 1", 2, "syntax error at WHEN"),
        ("RULES", f"{IF}\nAND JUNCTION A FILLTIME > 1", 2, "syntax error at FILLTIME"),
        ("RULES", f"{IF}\nTHEN PUMP P OPEN", 2, "syntax error.*STATUS IS"),
    ],
)
def test_a_faulty_clause_is_refused_with_its_line(tmp_path, section, lines, offset, words):
    with pytest.raises(InputError, match=f"line.inp, line {FIRST + offset}: {words}"):
        read(tmp_path, section, lines)
