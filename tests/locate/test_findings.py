"""The analysis answers in types and SI units, and each type has its words in the results."""

import pickle
from importlib import import_module

import pytest

from leaklocus import InputError, locate, simulate
from leaklocus.results.location_details import account_of
from leaklocus.results.wording import worded
from numeric import Simulator, Uncertainty
from numeric.locate import METHODS, check_request
from numeric.locate.baseline import TimeMatch
from numeric.locate.finding import Details, Request, ScoreKind
from numeric.locate.gathering import SensorsNotInReference, UnmatchedSamples, gather_evidence
from numeric.locate.plausibility import MixedUpColumns, MixUp, OtherUnit
from pipework import load_network
from pipework.notices import Notice
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.networks import write

HANOI = load_network("hanoi")


@pytest.fixture(scope="module")
def leaking():
    return simulate(HANOI, "13,22,30", "20", leaks={"24": 40}).to_frame()


def evidence_of(frame, network=HANOI, reference=None):
    record = tie_readings(read_series(frame), network)
    if reference is not None:
        reference = tie_readings(read_series(reference), network)
    return gather_evidence(Simulator(network), record, Uncertainty(), reference)


def subclasses(base):
    for child in base.__subclasses__():
        yield child
        yield from subclasses(child)


def test_details_are_in_si_units_until_they_become_json(leaking):
    finding = METHODS["decoupled"](evidence_of(leaking), Request())
    place = HANOI.junction_index("24")
    assert finding.score_kind is ScoreKind.NEGATED_RESIDUAL
    assert finding.details.hypotheses[place].flows == pytest.approx([0.04], rel=1e-4)
    hypotheses = locate(HANOI, leaking, method="decoupled").to_dict()["hypotheses"]
    assert hypotheses[place]["flows_lps"] == pytest.approx([40], rel=1e-4)


def test_what_a_reference_lacks_is_typed(tmp_path):
    network = load_network(write(tmp_path))
    record = simulate(network, "Main,Hill", duration=5).to_frame()
    reference = record[:4].drop(columns="pressure:Hill")
    evidence = evidence_of(record, network, reference)
    assert evidence.time_match is TimeMatch.ELAPSED_TIME
    assert SensorsNotInReference("DataFrame", ("pressure:Hill",)) in evidence.notices
    assert UnmatchedSamples("DataFrame", count=2, total=6) in evidence.notices


@pytest.mark.parametrize(("factor", "cause"), [(3.6, OtherUnit("m3/h")), (-1, MixUp.REVERSED_SIGN)])
def test_an_implausible_column_has_a_typed_cause(leaking, factor, cause):
    frame = leaking.assign(**{"flow:20": leaking["flow:20"] * factor})
    (notice,) = evidence_of(frame).notices
    assert (notice.headers, notice.cause) == (("flow:20",), cause)
    assert notice.mean_read == pytest.approx(frame["flow:20"].mean() / 1000)


def test_typed_errors_name_no_flag_and_survive_a_trip_between_processes(leaking):
    with pytest.raises(InputError) as misplaced:
        check_request("likelihood", Request(decouple=["13"]))
    with pytest.raises(MixedUpColumns) as mixed_up:
        evidence_of(leaking.assign(**{"pressure:13": leaking["pressure:13"] + 30}))
    for error, words in [(misplaced.value, "--decouple"), (mixed_up.value, "look like heads")]:
        assert words not in str(error)
        assert words in worded(pickle.loads(pickle.dumps(error)))


@pytest.mark.parametrize(("base", "wording"), [(Notice, worded), (Details, account_of)])
def test_every_notice_and_every_kind_of_details_has_its_words(base, wording):
    import_module("leaklocus.results.evaluation")
    packages = ("numeric.locate", "numeric.evaluate")
    kinds = {kind for kind in subclasses(base) if kind.__module__.startswith(packages)}
    assert kinds
    assert kinds - set(wording.registry) == set()
