"""Any input gives a network or our own error, at a cost that grows with its size alone."""

import random
import re
from collections import Counter

import pytest

from pipework import InputError, read_inp, write_inp
from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.rules import parse_rules
from tests.networks import write
from tests.pipework.samples import (
    EVERYTHING,
    PIPE,
    read_line,
    with_bytes_changed,
    with_words_changed,
)


def outcome(path):
    try:
        network = read_inp(path)
    except InputError as error:
        assert path.name in str(error)
        return "refused"
    # The clock parses these again, from the network's own lines.
    parse_controls(network, stored_lines(network.controls))
    parse_rules(network, stored_lines(network.rules))
    try:
        write_inp(network, path)
    except InputError as error:
        assert "cannot hold the ID" in str(error)
    else:
        # A product of two numbers may be written past the reader's limit of 1e100.
        if not re.search(r"e\+\d{3}", path.read_text("utf-8")):
            assert read_inp(path).link_places == network.link_places
    return "warned" if network.warnings else "read"


@pytest.mark.parametrize("count", [1000, pytest.param(8000, marks=pytest.mark.slow)])
def test_a_spoilt_file_gives_a_network_or_our_own_error(tmp_path, count):
    rng = random.Random(count)
    outcomes = Counter()
    for _ in range(count):
        data = with_words_changed(EVERYTHING, rng).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
        if rng.random() < 0.2:
            data = with_bytes_changed(data, rng)
        (tmp_path / "fuzz.inp").write_bytes(data)
        outcomes[outcome(tmp_path / "fuzz.inp")] += 1
    assert min(outcomes[kind] for kind in ("refused", "warned", "read")) > count / 50


# At this size, work that grows with the square would take many minutes.
MANY = 20_000


def numbered(line):
    return "\n".join(line.format(n) for n in range(3, MANY))


LARGE = {
    "ranges": lambda: f"{numbered('{} A B 1 1 1')}\n[STATUS]\n{numbered('1 {} CLOSED')}",
    "tanks on one curve": lambda: (
        f"[TANKS]\n{numbered('T{0} 0 3 0 9{0} 1 0 c')}\n[CURVES]\n{numbered('c {0} {0}')}"
    ),
    "valves at one node": lambda: f"[VALVES]\n{numbered('V{} A B 1 PRV 1')}",
    "valves on one curve": lambda: (
        f"[VALVES]\n{numbered('V{} A B 1 PCV 1 1 c')}\n[CURVES]\n{numbered('c {0} {0}')}"
    ),
    "unknown sections": lambda: numbered("[JUNCTIONS{}]"),
    "faults in quality": lambda: f"[JUNCTIONS]\n{numbered('J{}')}\n[QUALITY]\n{numbered('K{} 1')}",
    "one long pattern": lambda: "[PATTERNS]\n1" + " 1" * 10 * MANY,
    "quotes": lambda: "[TITLE]\n" + '" ' * 10 * MANY,
    "carriage returns": lambda: "\r" * 20 * MANY + PIPE,
}


@pytest.mark.parametrize("kind", LARGE)
def test_a_large_odd_file_is_read_with_few_warnings(tmp_path, kind):
    warnings = read_line(tmp_path, LARGE[kind]()).warnings
    assert len("".join(warnings)) < 5000


@pytest.mark.parametrize("length", [1, 30, 3000])
def test_many_undefined_ids_give_one_short_error(tmp_path, length):
    stem = "ab" * length
    count = MANY // length
    junctions = "\n".join(f"{stem}{n}" for n in range(count))
    pipes = "\n".join(f"{n} {stem}{n}x {stem}0 1 1 1" for n in range(count))
    with pytest.raises(InputError, match=f"undefined node ab.*{count - 1:,} more errors") as caught:
        read_inp(write(tmp_path, f"[JUNCTIONS]\n{junctions}\n[PIPES]\n{pipes}"))
    assert len(str(caught.value)) < 600
