"""Bytes of a text file to UTF-8."""

import codecs
import re
from typing import NamedTuple

import charset_normalizer

from bmcm_core.data.reader.raw import Note, Notes
from bmcm_core.errors import InputError, quoted

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16, little-endian",
    "utf-16-be": "UTF-16, big-endian",
    "cp1252": "Windows-1252 (Western)",
    "cp932": "Shift-JIS (Japanese)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "gb18030": "GB 18030 (Chinese)",
    "cp949": "Windows-949 (Korean)",
    "mac_roman": "Mac Roman",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b]")
# Two in five everyday Chinese characters lie beyond Hangul, so this many without one are hardly Chinese.
_TELLING_LETTERS = 8
_NOT_TEXT = "The file is not a table: it holds binary data. Save the table as CSV or Excel, and open that."


class Decoded(NamedTuple):
    utf8: bytes
    encoding: str
    notes: Notes


def decode(data: bytes, encoding: str | None, as_format: int) -> Decoded:
    encoding = encoding or _marked(data)
    notes: Notes = []
    if encoding is None and data.isascii():
        encoding = "utf-8"
    else:
        text = _decoded(data, encoding) if encoding else _try(data, "utf-8")
        if text is None:
            encoding = _guess(data, as_format)
            text = _decoded(data, encoding)
            first = re.search(r"[^\x00-\x7f]", text)
            at = first.start() if first else 0
            word = re.split(r'[,;|\t\r\n"]', text[max(at - 20, 0) : at])[-1]
            word += re.split(r'[,;|\t\r\n"]', text[at : at + 20])[0]
            name = ENCODINGS.get(encoding, encoding)
            notes.append(Note(f"Assumed the encoding {name}, which reads {quoted(word)}.", "encoding"))
        data, encoding = text.lstrip("\ufeff").encode(errors="replace"), encoding or "utf-8"
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    if _starts_binary(data):
        raise InputError(_NOT_TEXT)
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise InputError(f"Line {line:,} of the file holds binary data, a NUL character. Export the table again.")
    return Decoded(data, ENCODINGS.get(encoding, encoding), notes)


def decode_texts(texts: list[bytes], encoding: str | None, as_format: int) -> tuple[list[str], str, Notes]:
    """The texts within a file that is no text file itself. A column's width may have cut a last letter in half."""
    whole = sum(_try(text, "utf-8") is not None for text in texts)
    chosen = encoding or ("utf-8" if 2 * whole > len(texts) else _guess(b"\n".join([*texts, b""]), max(as_format, 2)))
    name = ENCODINGS.get(chosen, chosen)
    try:
        decoded = [codecs.getincrementaldecoder(chosen)().decode(text) for text in texts]
    except UnicodeError:
        raise InputError(f"The file holds text that is not in the encoding {name}. Choose another encoding.") from None
    if encoding or chosen == "utf-8":
        return decoded, name, []
    return decoded, name, [Note(f"Assumed the encoding {name}, which reads {quoted(decoded[0])}.", "encoding")]


def _starts_binary(data: bytes) -> bool:
    return len(_CONTROL.findall(data, 0, 4096)) > 4


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte empty.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = ENCODINGS.get(encoding, encoding)
        raise InputError(f"Line {line:,} of the file is not {name} text. Choose another encoding.") from None
    except UnicodeError:
        raise InputError(f"The file is not {encoding} text. Choose another encoding.") from None


def _guess(data: bytes, as_format: int) -> str:
    """Tables hold too little prose for a general detector, so the common cases are tried first."""
    if _starts_binary(data):
        raise InputError(_NOT_TEXT)
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + 2**20].splitlines()
    sample = b"\n".join([line for line in lines[:-1] or lines if not line.isascii()][:200] or lines)
    japanese, western = _try(sample, "cp932"), _try(sample, "cp1252")
    # Kana and everyday kanji begin with a byte that Western text hardly uses.
    letters = [letter.encode("cp932") for letter in japanese or "" if not letter.isascii()]
    everyday = sum(len(code) == 2 and code[0] <= 0x98 for code in letters)
    if everyday > len(letters) / 2 and re.search("[\u3041-\u30ff\u4e00-\u9fff](?![a-z])", japanese or ""):
        return "cp932"
    if as_format > 1 and _is_cyrillic(sample):
        return "cp1251"
    if as_format > 2 and (asian := _chinese_or_korean(sample)):
        return asian
    if western is not None and not re.search(r"[^\x00-\x7f]{4}", western):
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=[*ENCODINGS][4:]).best()
    if best is None:
        raise InputError("The file is not text in any encoding that can be recognised. Save it as CSV in UTF-8.")
    return best.encoding


def _chinese_or_korean(sample: bytes) -> str | None:
    """Both use the same pairs of bytes. Korean tables keep to Hangul, whose first bytes end at C8; Chinese runs on."""
    pairs = re.findall(rb"[\xa1-\xf7][\xa1-\xfe]", sample)
    if 2 * len(pairs) < 0.9 * len(re.findall(rb"[\x80-\xff]", sample)) or _try(sample, "gb18030") is None:
        return None
    letters = {pair for pair in pairs if pair[0] >= 0xB0}
    # The everyday Chinese characters end at D7. Western letters pair up too, but beside plain ones, as in Größe.
    if not letters or 2 * sum(pair[0] <= 0xD7 for pair in letters) <= len(letters):
        return None
    if len(re.findall(rb"[A-Za-z][\x80-\xff]{2}[A-Za-z]", sample)) * 2 >= len(pairs):
        return None
    if any(pair[0] > 0xC8 for pair in letters):
        return "gb18030"
    return "cp949" if len(letters) >= _TELLING_LETTERS else None


def _is_cyrillic(sample: bytes) -> bool:
    """Whole words lie outside ASCII, unlike Western ones; and their capitals come first, unlike misread Chinese."""
    words = {word for word in re.findall(r"[^\W\d_]+", _try(sample, "cp1251") or "") if not word.isascii()}
    whole = {word for word in words if re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁ]", word)}
    has_vowels = any(len(word) > 1 and re.search("[аеиоуыяі]", word.lower()) for word in whole)
    return 2 * len(whole) > len(words) and (has_vowels or {word.lower() for word in whole} == {"м", "ж"})
