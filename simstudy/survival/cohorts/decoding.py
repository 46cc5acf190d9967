"""From a file on disk to text, whatever its compression, encoding and line ends."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from ..._encoding import marked_encoding
from ...errors import InputError
from .limits import check_size
from .wording import examples

_PIECE = 2**24
# Bytes that cp1252 lacks, words of another script, or accents in UTF-8 beside a damaged byte.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]")
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def file_kind(path: Path) -> str:
    """Tell "parquet", "anndata", "xlsx", "zip" and "text" apart by content: names often lie."""
    try:
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                return "xlsx" if "xl/workbook.xml" in archive.namelist() else "zip"
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {path}: {error}. Check the path and the file.") from error
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel workbook. Save it as plain .xlsx.")
    if start.startswith(b"PAR1"):
        return "parquet"
    return "anndata" if start.startswith(b"\x89HDF") else "text"


def read_text(path: Path, limit: int, encoding: str | None, notes: list[str]) -> str:
    """The text of a file of at most `limit` bytes once unpacked, with "\\n" ending its lines."""
    text = _decode(_read_bytes(path, limit), path, encoding, notes)
    if "\0" in text:
        raise InputError(
            f"{path} is not a text table, a workbook, Parquet or AnnData. Unpack it if it is a "
            "tar archive; otherwise export it as CSV."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _read_bytes(path: Path, limit: int) -> bytearray:
    content = bytearray()
    try:
        check_size(path, path.stat().st_size, limit, "bytes")
        with _open(path) as file:
            while piece := file.read(_PIECE):
                content += piece
                check_size(path, len(content), limit, "bytes")
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as e:
        raise InputError(f"Cannot read {path}: {e}. Is the download complete?") from e
    return content


def _open(path: Path) -> IO[bytes]:
    if file_kind(path) == "zip":
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if not (n.endswith("/") or "__MACOSX" in n)]
            if len(names) != 1:
                raise InputError(f"{path} holds several files ({examples(names)}). Unpack it.")
            return archive.open(names[0])
    with path.open("rb") as file:
        start = file.read(8)
    for signature, decompress in _DECOMPRESSORS.items():
        if start.startswith(signature):
            return decompress(path)
    return path.open("rb")


def _decode(content: bytearray, path: Path, asked: str | None, notes: list[str]) -> str:
    declared = _declared_encoding(content)
    # Valid UTF-8 is hardly ever anything else, so `encoding` can serve a cohort's one old file.
    encodings = [declared] if declared else ["utf-8", *([asked] if asked else [])]
    for encoding in encodings:
        try:
            return content.decode(encoding)
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try `cp1252`.") from None
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if not (declared or asked or _NOT_WESTERN.search(content)):
        notes.append(
            f"Warning: {path.name} is not UTF-8 (line {line}) and was read as Western European. "
            "If it is not, set `encoding`."
        )
        return content.decode("cp1252")
    raise InputError(
        f"{path}, line {line}, is not valid {encodings[-1]}. Set `encoding` (such as `cp1252` or "
        "`shift_jis`), or save the file as UTF-8."
    )


def _declared_encoding(content: bytearray) -> str | None:
    if marked := marked_encoding(content):
        return marked
    start = content[:200]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > len(start) / 4 > start[low::2].count(0) * 10:
            return encoding
    return None
