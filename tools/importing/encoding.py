"""From bytes to text. A file is decoded whole once before it is read, so readers meet no bad byte."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from anyio.from_thread import check_cancelled

from aqlite.tools.importing.report import Report
from aqlite.tools.importing.source import CHUNK, first_bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")
_LETTER = "[À-ÖØ-öø-ÿŠšŽžŒœ]"
# What other code pages look like when they are read as Windows-1252, and Western text does not.
_GARBLED = re.compile(
    rf"{_LETTER}{{4}}|(?<![A-Za-z]){_LETTER}{{2,}}(?![A-Za-zÀ-ÿ])|[a-z][À-ÖØ-ÞŠŽŒ]|[ƒ†‡‰¤¦¨¬¯Ÿ\u02c6\u02dc\xb8\u201a]"
    rf"|[£¥³¹¼½¾±¶§¢](?:{_LETTER}|[a-z])|[¡-¿]{{3}}|{_LETTER}[¡-©¯-³µ-¹¼-¿]|[°-³]{_LETTER}"
)
_ADVICE = "name its encoding with --encoding (such as cp1252, cp1250, cp1251, cp932, gbk or mac-roman)"


def find_encoding(path: Path, declared: str | None, report: Report) -> str:
    start = first_bytes(path)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    known = marked or declared or _unmarked_utf16(start)
    line = _first_bad_line(path, known or "utf-8")
    if line is None:
        return known or "utf-8"
    if known:
        raise report.fault(line, f"the text is not valid {known}: the file is damaged or has another encoding")
    with path.open("rb") as file:
        sample = b""
        while len(sample) < CHUNK and (chunk := file.read(CHUNK)):
            sample += b"" if chunk.isascii() else chunk
    as_utf8 = sample.decode("utf-8", "ignore")
    valid_bytes = len(as_utf8.encode()) - len(as_utf8.encode("ascii", "ignore"))
    if valid_bytes >= len(sample) - len(as_utf8.encode()):
        raise report.fault(line, f"the file is UTF-8 in part, but this line is not: mend it, or {_ADVICE}")
    if _first_bad_line(path, "cp1252") is not None or _is_garbled(sample.decode("cp1252")):
        raise report.fault(line, f"the file is neither UTF-8 nor Western Windows text: {_ADVICE}")
    report.warn(line, "the file is not UTF-8 and was read as Windows-1252; --encoding names another code page")
    return "cp1252"


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_garbled(text: str) -> bool:
    return len(_GARBLED.findall(text)) * 10 > len(_BEYOND_ASCII.findall(text))


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    feeds = returns = 0
    with path.open("rb") as file:
        while True:
            check_cancelled()
            chunk = file.read(CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                before = error.object[: error.start].decode(encoding, "replace")
                return 1 + max(feeds + before.count("\n"), returns + before.count("\r"))
            except UnicodeError:
                return 1
            if not chunk:
                return None
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
