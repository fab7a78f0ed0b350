import pandas
import pytest

from leaklocus import parallel, report
from tests.parallel.test_files import EXAMPLES, LEAK, POWER, STATE
from tests.parallel.test_reference import MIXED, ROWS, SQUARE

PIPES, STATES = EXAMPLES / "parallel_pipes.toml", EXAMPLES / "parallel_states.csv"


def test_two_states_isolate_the_pipe(run):
    found = run("parallel", PIPES, STATES, "--json").json
    assert [pipe["plausible"] for pipe in found["pipes"]] == [True, False, False]
    keys = ("position", "residual_per_inflow", "residual_per_drop_lps_per_m")
    assert [found["pipes"][1][key] for key in keys] == pytest.approx(ROWS[0][2], abs=1e-8)
    assert found["pipes"][1]["confusion_slope_lps_per_m"] == pytest.approx(20.2227468818 / 8)
    assert "The leak is in pipe 1, at 0.65 of its length" in run("parallel", PIPES, STATES).out


def test_real_noise_leaves_them_all_and_the_next_state_is_advised(run):
    found = run(
        "parallel", PIPES, STATES, "--flow-noise", "0.1", "--head-range", "1,9", "--json"
    ).json
    assert all(pipe["plausible"] for pipe in found["pipes"])
    assert found["noise"] == {
        "pressure_m": 0.01,
        "flow_lps": 0.1,
        "flow_share": 0,
        "estimated": False,
    }
    assert found["next_state"]["h_in_m"] == 9


@pytest.mark.parametrize(
    ("stated", "flow", "share"), [("2%", 0, 0.02), ("3.6 m3/h", 0.001, 0), (2, 0.002, 0)]
)
def test_flow_noise_is_stated_as_for_a_network(stated, flow, share):
    noise = parallel(PIPES, STATES, flow_noise=stated).noise
    assert (noise.head, noise.flow, noise.flow_share) == pytest.approx((0.01, flow, share))
    assumed = report("hanoi", flow="1", flow_noise=stated).to_dict()["assumptions"]
    # Beside a share, a network's meters keep their default floor of 0.01 L/s.
    assert assumed["flow_noise_lps"] == pytest.approx(1000 * flow or 0.01)
    assert assumed["flow_noise_share"] == share


def test_states_that_add_nothing_are_warned_of():
    states = [ROWS[0][1], (5, 1, 19.7, 19.7)]
    too_few, leak_free = parallel(SQUARE, states, elevation=0).warnings
    assert "only from three states" in too_few
    assert "No water is lost in state 2" in leak_free
    assert "not used" in parallel(EXAMPLES / "parallel_what_if.toml", STATES).warnings[0]


def test_a_second_state_on_the_confusion_flow_tells_nothing():
    assert parallel(SQUARE, [ROWS[0][1], ROWS[2][1]]).plausible == ["1", "2", "3"]


@pytest.mark.parametrize("laws", [SQUARE, MIXED])
def test_a_state_with_no_drop_is_judged_and_drawn(laws):
    result = parallel(laws, [ROWS[3][1]])
    assert result.plausible == ["1", "2", "3"]
    assert [pipe["confusion_slope_lps_per_m"] for pipe in result.to_dict()["pipes"]] == [None] * 3
    assert len(result.plot().axes) == 3


def test_a_frame_is_read_by_its_column_names():
    frame = pandas.read_csv(STATES).iloc[:, ::-1]
    result = parallel(PIPES, frame)
    assert result.to_frame()["plausible"].tolist() == [True, False, False]
    assert "<table>" in result._repr_html_()


def test_a_leak_is_simulated_where_there_are_no_readings(run):
    found = run("parallel", EXAMPLES / "parallel_what_if.toml", "--json").json
    assert found["supposed"] == "middle"
    assert found["pipes"][1]["positions"] == pytest.approx([0.3, 0.3], abs=1e-9)


def test_pipes_that_can_never_be_told_apart_are_named_without_readings(run, tmp_path):
    (path := tmp_path / "pipes.toml").write_text(2 * POWER)
    assert "Pipes 1 and 2: they follow the same law" in run("parallel", path).out
    found = run("parallel", path, "--json").json
    assert found["never_isolable"] == [{"pipes": ["1", "2"], "reason": "identical"}]
    assert [(pipe["position"], pipe["plausible"]) for pipe in found["pipes"]] == [(None, True)] * 2
    assert run("parallel", path, "--flow-noise", "1%").code == 2
    assert run("parallel", path, "-o", tmp_path / "curves.png").code == 2


@pytest.mark.parametrize(
    ("states", "words"),
    [([(5, 1, 19.7, 19.7)], "No leak shows"), ([(5, 1, 20e3, 18e3)], "does not explain")],
)
def test_no_pipe_is_blamed_for_what_no_leak_explains(states, words):
    result = parallel(SQUARE, states)
    assert result.plausible == []
    assert words in result.summary()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--leak-exponent", "0.5"], "needs --elevation"),
        (["--elevation", "40"], "below"),
        (["--flow-noise", "0"], "more than zero"),
        (["--pressure-noise", "much"], "not a number"),
        (["--leaking", "7"], "no pipe '7'"),
        (["--head-range", "5"], "lowest head"),
    ],
)
def test_a_wrong_flag_exits_with_2(run, flags, words):
    outcome = run("parallel", PIPES, STATES, *flags)
    assert outcome.code == 2
    assert words in outcome.err


def test_names_stay_text_in_figures_and_tables(run, tmp_path):
    text = f"{POWER}name = '=$\\x$'\n{POWER.replace('= 2', '= 3')}{LEAK}{STATE}"
    (path := tmp_path / "pipes.toml").write_text(text)
    assert run("parallel", path, "-o", tmp_path / "a.svg", "-o", tmp_path / "a.csv").code == 0
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=$\\x$,True")
    assert "Confusion flows" in (tmp_path / "a.svg").read_text(encoding="utf-8")
