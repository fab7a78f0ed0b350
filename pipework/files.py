"""The one place where a user's file becomes text, and where ours are put in place."""

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pipework.builtin_files import example_hint, resolved
from pipework.errors import InputError
from pipework.notices import Notice

FilePath = str | os.PathLike[str]

# Large enough for years of readings, and small enough to read whole into memory.
MAX_FILE_BYTES = 256 * 2**20
# Enough of a file's start to see the pattern of UTF-16 in.
_SNIFFED_BYTES = 2000
_GZIP_SIGNATURE = b"\x1f\x8b"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# CRs and then LF, or a lone CR. Only a run's first CR looks for the LF, or the cost is quadratic.
_LINE_END = re.compile(r"\r(?:(?<!\r\r)\r*\n)?")


@dataclass(frozen=True)
class Text:
    """A file's content with `\\n` line ends. `guessed` says that its code page was assumed."""

    content: str
    guessed: bool = False


@dataclass(frozen=True)
class GuessedCodePage(Notice):
    """The file is not Unicode, and has names that another code page would spell differently."""

    path: str


def read_bytes(path: FilePath) -> bytes:
    """The bytes of a file of at most `MAX_FILE_BYTES`, or of `example:NAME`. Raises InputError."""
    source = resolved(path)
    try:
        with source.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{example_hint(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}).") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return data


def unzipped(data: bytes, name: str) -> bytes:
    """What a gzip file holds, or any other file's bytes as they are. Raises InputError."""
    if not data.startswith(_GZIP_SIGNATURE):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: a damaged gzip file ({error}).") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{name}: unpacks to over the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return content


def is_same_file(first: FilePath, second: FilePath) -> bool:
    """Whether two paths lead to one file, whatever their case and any links."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
    except ValueError:
        return False


def read_text(path: FilePath, encoding: str | None = None) -> Text:
    """Read a text file as people save it. Raises InputError, for an empty file too.

    A byte-order mark, UTF-16 and UTF-8 are recognised. Anything else is read in `encoding`,
    or failing that as Windows-1252.
    """
    return decode(read_bytes(path), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode the bytes of the file called `name`, as `read_text` does."""
    try:
        text = _decoded(data, encoding)
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try a name such as cp1250.") from None
    except UnicodeError as error:
        raise InputError(f"{name}: not readable as text ({error}). Save it as UTF-8.") from None
    # Marks turn up in the middle where files were joined; NUL and Ctrl-Z pad old files.
    content = text.content.replace("\ufeff", "")
    content = _LINE_END.sub("\n", content)
    content = content.rstrip("\0\x1a \t\n")
    if not content.strip():
        raise InputError(f"{name}: the file is empty.")
    return Text(content + "\n", text.guessed)


def _decoded(data: bytes, encoding: str | None) -> Text:
    wide_encoding = _wide_encoding(data)
    if wide_encoding:
        # NULs complete a last character that was cut short.
        padding = bytes(-len(data) % 4)
        return Text((data + padding).decode(wide_encoding))
    try:
        return Text(data.decode("utf-8"))
    except UnicodeDecodeError:
        content = data.decode(encoding) if encoding else _decode_by_line(data)
        return Text(content, guessed=encoding is None)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a NUL in every other byte of mostly Latin text.
    start = data[:_SNIFFED_BYTES].rstrip(b"\0")
    even_nuls = start[0::2].count(0)
    odd_nuls = start[1::2].count(0)
    many_on_one_side = max(even_nuls, odd_nuls) > len(start) / 4
    few_on_the_other = min(even_nuls, odd_nuls) < len(start) / 20
    if many_on_one_side and few_on_the_other:
        return "utf-16-le" if odd_nuls > even_nuls else "utf-16-be"
    return None


def _decode_by_line(data: bytes) -> str:
    """One pasted comment in a code page must not garble the IDs of a UTF-8 file."""
    lines = []
    for line in data.splitlines(keepends=True):
        for encoding in ("utf-8", "cp1252", "latin-1"):
            try:
                lines.append(line.decode(encoding))
                break
            except UnicodeDecodeError:
                continue
    return "".join(lines)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch file that takes `path`'s place only if the block ends well."""
    target = Path(path).resolve()
    scratch = target.parent / f".leaklocus-{secrets.token_hex(4)}{Path(path).suffix}"
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
