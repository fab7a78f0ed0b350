import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from leaklocus.api.parallel import parallel
from pipework import InputError
from pipework.records.parallel_pipes import read_pipes
from pipework.records.parallel_states import read_states

EXAMPLES = Path(__file__).parents[2] / "examples"
POWER = '[[pipe]]\nlaw = "power"\nresistance = 2\nexponent = 2\n'
HAZEN = '[[pipe]]\nlaw = "Hazen-Williams"\nlength = 100\nroughness = 130\n'
LEAK = "[leak]\npipe = 1\nposition = 0.5\ncoefficient = 1\n"
STATE = "[[state]]\nh_in = 5\nh_out = 1\n"


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return write


def test_parameters_are_turned_into_si(written):
    text = f'flow_unit = "L/s"\n{POWER}{HAZEN}diameter = "8 in"\n{LEAK}{STATE}'
    file = read_pipes(written(text, "utf-16"))
    found = [value for pipe in file.pipes for value in pipe.parameters]
    assert found == pytest.approx([2e6, 2, 100, 8 * 0.0254, 130])
    assert file.scenario.coefficient == 0.001


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[pipe]\nlaw = 'power'", r"\[\[pipe\]\], in double brackets"),
        ("title = 'none'", "from 1 to 40"),
        (POWER.replace("= 2\ne", "= 0,5\ne"), "line 3.*decimal point"),
        (POWER.replace("power", "hazen-wiliams"), "Did you mean hazen-williams"),
        (
            POWER.replace("resistance", "resistence"),
            "pipe 1: 'resistence'.*Did you mean resistance",
        ),
        (POWER.replace("exponent = 2", ""), "exponent is missing"),
        (POWER.replace("= 2", "= -2"), "more than zero"),
        (POWER.replace("= 2", "= nan"), "not a number"),
        (POWER.replace("= 2", "= true"), "not a number"),
        (POWER.replace("= 2", '= "2*3"'), "plain number"),
        (POWER + 'flow_unit = "L/s"', "above the first table"),
        ('flow_unit = "bar"\n' + POWER, "not a unit of flow"),
        (HAZEN + "diameter = 200", 'write "200 mm"'),
        (HAZEN.replace("Hazen-Williams", "darcy-weisbach") + "diameter = 0.2", "height in metres"),
        (f"{POWER}name = '2'\n{POWER}", "two pipes are called 2"),
        (POWER + LEAK, r"at least one \[\[state\]\]"),
        (POWER + LEAK.replace("pipe = 1", "pipe = 2") + STATE, "no pipe '2'"),
        (POWER + LEAK.replace("0.5", "65") + STATE, "between 0 and 1"),
    ],
)
def test_a_wrong_pipes_file_names_its_cause(written, text, words):
    with pytest.raises(InputError, match=words):
        read_pipes(written(text))


@pytest.mark.parametrize(
    "text",
    [
        "h_in,h_out,q_in,q_out\n5.5,1,0.02,-0.01",
        "Test rig\n\ntime;Q out;Q in;H out;H in\n12:00;-0,01;0,02;1;5,5\n;;;;",
        "h_in [cm],h_out (m),q_in [L/s],q_out [m3/h]\n550,1,20,-36",
        "h_in\th_out\tq_in\tq_out\nm\tm\tL/s\tL/s\n# a remark\n5.5\t1\t20\t-10",
        "# h_in,h_out,q_in,q_out\n5.5,1,2e-2,-1E-2",
        ",h_in,h_out,q_in,q_out\n#1,5.5,1,0.02,-0.01",
        "run,h_in,h_out,q_in,q_out\n# void,9,9,9,9\n#2,5.5,1,0.02,-0.01",
        "h_in,h_out,q_in,q_out\n#9,9,9,9\n5.5,1,0.02,-0.01",
        "h_in,h_out,q_in,q_out\nq_out [L/s],q_in (),h_out,h_in\n-10,0.02,1,5.5",
    ],
)
def test_states_are_read_as_people_save_them(written, text):
    states, warnings = read_states(written(text))
    assert states == pytest.approx(np.array([[5.5, 1, 0.02, -0.01]]))
    assert not warnings


def test_a_guessed_code_page_is_said_aloud(written):
    path = written(POWER + 'name = "Север"', "cp1251")
    assert "--encoding" in parallel(path).warnings[0]
    assert parallel(path, encoding="cp1251").pipes == ["Север"]


def test_a_state_with_a_gap_is_left_out_aloud(written):
    states, warnings = read_states(written("h_in,h_out,q_in,q_out\n5,1,n/a,2\n5,1,3,2\n5,1"))
    assert len(states) == 1
    assert "line 2 and 4" in warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("h_in,h_out,q_in\n1,2,3", "no header row"),
        ("h_in,h_out,q_in,q_out\n", "no row"),
        ("h_in,h_out,q_in,q_out,q_in\n1,2,3,4,5", "two columns"),
        ("h_in,h_out,q_in,q_out\n5,1,3,2\n5,1,x3,2", "line 3: 'x3' is not a number"),
        ("h_in,h_out,q_in,q_out\n5,1,3,5,2,5", "line 2: more cells"),
        ("h_in,h_out,q_in [kg],q_out\n5,1,3,2", "not a unit of flow"),
        ("h_in,h_out,q_in,q_out\nkg,kg,kg,kg\n5,1,3,2", "line 2: 'kg' is not a unit"),
        ("h_in,h_out,q_in,q_out\nm,m,L/s,\n5,1,3,2", "line 2: 'm' is not a number"),
    ],
)
def test_wrong_states_name_their_line(written, text, words):
    with pytest.raises(InputError, match=words):
        read_states(written(text))


@pytest.mark.parametrize(
    "name", ["parallel_pipes.toml", "parallel_what_if.toml", "parallel_states.csv"]
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, name):
    chance, path, read = random.Random(4), tmp_path / name, 0
    pieces = [
        b"",
        b"-",
        b"0",
        b"e9",
        b"e-99",
        b"e999",
        b'"',
        b"[",
        b"]",
        b",",
        b"\n",
        b"\0",
        b"\xff",
        b"=",
        b"inf",
    ]
    for _ in range(250):
        data = bytearray((EXAMPLES / name).read_bytes())
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choice(pieces)
        path.write_bytes(data)
        with suppress(InputError):
            if name == "parallel_what_if.toml":
                read_pipes(path)
            elif name == "parallel_pipes.toml":
                parallel(path, EXAMPLES / "parallel_states.csv").to_json()
            else:
                parallel(EXAMPLES / "parallel_pipes.toml", path).summary()
            read += 1
    assert 0 < read < 250
