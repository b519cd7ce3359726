"""Read a file's text, whatever saved it."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from cases.errors import Findings, refuse
from cases.parsing.limits import MAX_BYTES, check_bytes

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """Unpacked, if the file is gzipped."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise refuse(path, f"is a damaged gzip file: {error}") from None
    except OSError as error:
        raise refuse(path, f"cannot be read: {error.strerror}") from None
    check_bytes(path, MAX_BYTES + 1 if too_large else len(data))
    return data


def read_text(path: Path, findings: Findings) -> str:
    return decode(read_bytes(path), str(path), findings)


def decode(data: bytes, source: str, findings: Findings) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise refuse(
                source, f"is not a text file, or is damaged at byte {error.start}"
            ) from None
        # Code pages agree on digits and headings, so a wrong guess can only garble a name.
        text = data.decode("utf-8", errors="backslashreplace")
        stray_bytes = text.count("\\x")
        if sum(not character.isascii() for character in text) <= stray_bytes:
            text = data.decode("cp1252", errors="backslashreplace")
        line = data.count(b"\n", 0, error.start) + 1
        cause = (
            "is not valid UTF-8, so its encoding was guessed; if names look wrong, save it as UTF-8"
        )
        findings.warn(source, cause, line)
    if "\0" in text:
        raise refuse(source, "is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a")
