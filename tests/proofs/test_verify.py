import subprocess
import sys
from pathlib import Path

import pytest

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
