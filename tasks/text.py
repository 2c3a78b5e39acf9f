"""Text files as people save them."""

import codecs
import gzip
import io
import warnings
import zlib
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 128 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
}


def read_bytes(path: str | Path, limit: int | None = None) -> bytes:
    """A file's content, or an InputError that says why there is none."""
    try:
        with Path(path).open("rb") as file:
            return _within_limit(file, str(path), limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: str | Path, limit: int | None = None) -> str:
    return decode(read_bytes(path, limit), str(path), limit)


def decode(data: bytes, name: str, limit: int | None = None) -> str:
    """The text of a file, unzipped, without a byte-order mark, and with plain line ends."""
    if data.startswith(b"\x1f\x8b"):
        try:
            unzipped = gzip.GzipFile(fileobj=io.BytesIO(data))
            data = _within_limit(unzipped, f"{name}, unzipped", limit)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: the gzip data is damaged or cut short: {error}") from None
    for signature, kind in _ARCHIVES.items():
        if data.startswith(signature):
            raise InputError(f"{name}: this is {kind}; unpack it, or save it as plain text")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # DOS programs end a file with Ctrl-Z, and some editors pad it with zeros.
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" not in text:
            if not encoding.startswith("utf"):
                advice = "if a name in it looks wrong, save it as UTF-8"
                warnings.warn(f"{name} is read as Latin-1; {advice}", UnicodeWarning, stacklevel=1)
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name}: this is not text, or its encoding is damaged; save it as UTF-8")


def _within_limit(file: io.BufferedIOBase, name: str, limit: int | None) -> bytes:
    chunks, size, limit = [], 0, limit or MAX_FILE_BYTES
    while chunk := file.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            raise InputError(f"{name}: larger than the limit of {limit // 2**20} MiB")
    return b"".join(chunks)


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if data.startswith(codecs.BOM_UTF8):
        return ("utf-8",)
    # Without a mark, UTF-16 shows by the zero in every other byte.
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(odd - even) > len(head) / 4:
        return ("utf-16-le" if odd > even else "utf-16-be",)
    return ("utf-8", "cp1252", "latin-1")
