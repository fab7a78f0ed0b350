"""What import-linter cannot see: flags and sentences belong to the leaklocus package alone."""

import re
from importlib import import_module
from pathlib import Path

import typer

from leaklocus.cli import app
from leaklocus.results.wording import worded
from pipework.notices import Notice

ROOT = Path(__file__).resolve().parents[1]
LOWER_PACKAGES = ["proofs", "numeric", "analytic", "structural", "pipework"]


def sources(packages):
    """Paths from the repository's root."""
    for package in packages:
        yield from (path.relative_to(ROOT) for path in sorted((ROOT / package).rglob("*.py")))


def flag_pattern():
    """Any long flag, even one that no command has yet, and the commands' short ones."""
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    short = "|".join(sorted(flag for flag in flags if re.fullmatch(r"-\w", flag)))
    return re.compile(rf"(?<![\w-])--[a-z][a-z-]*|(?<=[ `'\"])(?:{short})(?=[ `'\"])")


def test_no_source_below_leaklocus_names_a_flag():
    pattern = flag_pattern()
    assert pattern.findall("Give --day-first, or -o FILE.") == ["--day-first", "-o"]
    named = []
    for path in sources(LOWER_PACKAGES):
        flags = pattern.findall((ROOT / path).read_text("utf-8"))
        named += [(path.parent.as_posix(), flag) for flag in flags]
    # `read_inp` was released with this flag in its warning about a file's code page.
    assert named == [("pipework/inp", "--encoding")]


def descendants(kind):
    for subclass in kind.__subclasses__():
        yield subclass
        yield from descendants(subclass)


def test_every_notice_has_a_wording():
    modules = set()
    for path in sources(["leaklocus", *LOWER_PACKAGES]):
        if path.stem != "__main__":
            name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
            modules.add(import_module(name).__name__)
    # Another test may have defined a notice of its own.
    notices = [kind for kind in descendants(Notice) if kind.__module__ in modules]
    assert notices
    unregistered = worded.dispatch(object)
    assert [kind for kind in notices if worded.dispatch(kind) is unregistered] == []
