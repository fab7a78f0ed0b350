import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import configuration
from hypothesis import strategies as st

import leaklocus
from pipework import InputError
from proofs import Claim

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = "from proofs import Claim\n"


def test_a_researchers_own_law_is_proved_and_tested(run):
    (claim,) = run("verify", EXAMPLES / "own_law_claim.py", "--examples", 8, "--json").json[
        "claims"
    ]
    assert (claim["id"], claim["verdict"], claim["cases"]) == ("cubic-sensitivity", "proved", 8)


@pytest.mark.slow
def test_the_example_for_other_projects_passes(tmp_path):
    (path := tmp_path / "test_theirs.py").write_bytes(
        (EXAMPLES / "test_with_strategies.py").read_bytes()
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", path], cwd=tmp_path, capture_output=True
    )
    assert b"3 passed" in done.stdout, done.stdout


def test_claims_that_are_refuted_as_stated_exit_with_0(run):
    claims = run("verify", "printed-[cn]*", "--json").json["claims"]
    assert [claim["verdict"] for claim in claims] == ["refuted"] * 2
    assert all("case = Network(" in claim["counterexample"]["code"] for claim in claims)


@pytest.mark.parametrize(
    ("checks", "words"),
    [
        ("cases=range(9), test=lambda n: n < 7", "case = 7"),
        ("cases=range(7), test=lambda n: n < 7, expected='refuted'", "Not as stated: mine"),
        ("proof=lambda proof: 1 / 0", "ZeroDivisionError at mine.py, line 2"),
    ],
)
def test_a_claim_that_is_not_as_stated_exits_with_1(run, tmp_path, checks, words):
    (path := tmp_path / "mine.py").write_text(f"{HEADER}claim = Claim('mine', 'So.', {checks})")
    outcome = run("verify", path)
    assert outcome.code == 1
    assert words in outcome.out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1\ndef broken(:\n", "mine.py, line 2: SyntaxError"),
        ("\n\nimport no_such_module\n", "mine.py, line 3: ModuleNotFoundError"),
        (HEADER + "Claim('id', 'So.')\n", "mine.py, line 2: Claim id has no check"),
        ("import sys\nsys.exit(0)\n", "line 2: SystemExit"),
        ("x = 1\n", "has no claim"),
        (HEADER + "both = [Claim('id', '', proof=id) for _ in 'ab']", "Two claims have the ID id"),
    ],
)
def test_a_file_that_fails_to_import_exits_with_2(run, tmp_path, text, words):
    (path := tmp_path / "mine.py").write_text(text)
    outcome = run("verify", path)
    assert outcome.code == 2
    assert words in outcome.err
    assert "Traceback" not in outcome.err


def test_an_unknown_claim_or_a_wrong_flag_exits_with_2(run):
    assert "Did you mean parallel-position" in run("verify", "parallel-positon").err
    assert "no such file" in run("verify", "absent.py").err
    assert run("verify", "newton-step", "--timeout", 0).code == 2


def test_derivations_are_written_with_users_text_as_text(run, tmp_path):
    claim = r"claim = Claim('a_b', r'50% \input{x} $γ$ <b>', cases=[1], test=print)"
    (path := tmp_path / "mine.py").write_text(HEADER + claim, encoding="utf-8")
    outputs = ["-o", tmp_path / "all.tex", "-o", tmp_path / "all.md"]
    assert run("verify", path, "parallel-linear-pipes", "--examples", 2, "--json", *outputs).json[
        "as_stated"
    ]
    tex, markdown = ((tmp_path / f"all.{kind}").read_text("utf-8") for kind in ("tex", "md"))
    assert r"50\% \textbackslash{}input\{x\} \$$\gamma$\$" in tex
    assert r"\[ x_{i} = x \]" in tex
    assert r"50% \\input{x} \$γ\$ &lt;b&gt;" in markdown
    assert "$$\nx_{i} = x\n$$" in markdown


def test_the_verdict_comes_with_what_was_proved_and_cited(run):
    (claim,) = run("verify", "decoupled-undetectable", "--examples", 1, "--json").json["claims"]
    assert claim["hypotheses"] == ["Eq(e_j.T*e_j, I)"]
    assert len(claim["conclusions"]) == 1
    assert claim["cited"] == ["A column of zeros adds nothing to a rank"]
    printed = run("verify", "lpv-linearisation", "--examples", 1).out
    assert "Proved for the two-node network. Cited: Inverse function" in printed


def test_a_users_file_that_is_named_like_our_package_hides_nothing(run, tmp_path):
    (tmp_path / "numeric.py").write_text("LIMIT = 3\n")
    (tmp_path / "their_helper.py").write_text("LIMIT = 7\n")
    claim = "claim = Claim('mine', 'So.', cases=range(7), test=lambda n: n < LIMIT)"
    (path := tmp_path / "mine.py").write_text(f"{HEADER}from their_helper import LIMIT\n{claim}")
    assert run("verify", path).code == 0
    path.write_text(f"{HEADER}from numeric import LIMIT\n{claim}")
    assert "numeric.py has the name of another module" in run("verify", path).err


@pytest.mark.slow
def test_a_clash_beside_a_script_is_named_and_the_command_is_spared(tmp_path):
    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(EXAMPLES.parent)}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    (tmp_path / "numeric.py").write_text("")
    assert "numeric.py hides leaklocus's own" in python("-c", "from leaklocus import report").stderr
    assert python("-m", "leaklocus", "simulate", "two-node").returncode == 0


def test_concurrent_calls_leave_the_process_as_it_was(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(configuration, "__hypothesis_home_directory", None)
    stdout = sys.stdout

    def verify_then_print(number):
        claim = Claim("mine", "So.", cases=st.integers(), test=lambda text: print("within"))
        leaklocus.verify(claim, examples=number)
        print("after")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(verify_then_print, (1, 9, 5)))
    assert sys.stdout is stdout
    assert capsys.readouterr().out.count("after") == 3
    assert list(tmp_path.iterdir()) == []


def test_claims_may_come_in_a_list():
    claims = [Claim(id, "", cases=[1], test=lambda n: n > 0) for id in "abc"]
    outcomes = leaklocus.verify(claims[:2], claims[2]).outcomes
    assert [outcome.claim.id for outcome in outcomes] == ["a", "b", "c"]
    with pytest.raises(InputError, match="empty"):
        leaklocus.verify([])
