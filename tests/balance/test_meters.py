import random

import pandas as pd
import pytest

from pipework.errors import InputError
from pipework.records.meters import Meter, read_meters


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "m.csv").write_text(text.replace("|", "\n"), "utf-8")
        return read_meters(tmp_path / "m.csv")

    return read


def test_files_frames_and_rows_give_the_same_meters(read):
    expected = (Meter("007", None, "1"), Meter("2", "1", "Hill"), Meter("3", "Hill", None))
    assert read("meter,from,to|007,,1|2,1,Hill|3,Hill,") == expected
    assert read("Site|To zone;Meter ID;From;Note|1;007;-;x|Hill;2;1;|;3;Hill;") == expected
    rows = [("007", None, 1), (2, 1.0, "Hill"), (3, "Hill", float("nan"))]
    assert read_meters(rows) == expected
    assert read_meters(pd.DataFrame(rows, columns=["Meter", "from", "to"])) == expected


def test_a_word_for_a_blank_is_a_zone_if_a_meter_feeds_it(read):
    assert read("meter,from,to|a,NA,ND|b,ND,2") == (Meter("a", None, "ND"), Meter("b", "ND", "2"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,1|a,1,2", "line 3: meter a is listed twice, first on line 2"),
        ("a,,Town|c,Hill,Top|b,town,Hill", "line 4: nothing feeds zone town.*Did you mean Town"),
        ("a,,1|b,2,3|c,3,2", "line 3: nothing feeds zone 2"),
        ("a,,1|b,1,1", "line 3: meter b leads from 1 to itself"),
        ("a,,1|b,,", "line 3: meter b leads from no zone"),
        (",,1", "line 2: the meter has no name"),
        ("", "no meters"),
    ],
)
def test_a_malformed_table_is_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("meter,from,to|" + rows)


def test_any_table_gives_meters_or_an_input_error(read):
    rng, counts = random.Random(0), set()
    for _ in range(500):
        text = "meter,from,to|a,,1|" + "".join(rng.choices('b12,,,|;" \0', k=rng.randrange(12)))
        try:
            counts.add(len(read(text)))
        except InputError:
            counts.add(0)
    assert counts >= {0, 1, 2}
