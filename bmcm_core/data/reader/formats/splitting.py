"""Text split into rows and cells, once the separator is known."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bmcm_core.data.reader.raw import check_size, is_mostly_empty
from bmcm_core.data.reader.values.cells import MISSING_WORDS
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_ROWS
from bmcm_core.question.passing import blocks

# Each thread parses one piece at a time, so these two bound the memory that parsing takes beside the table.
_PIECE_BYTES = 2**21
_MOST_THREADS = 6
_STRAY_QUOTE = 'A quotation mark opens a cell and is never closed. Look for a stray " in the file.'


class Parsing(NamedTuple):
    """``texts`` are the columns that pandas must leave as text; None stands for all. The ``verbatim`` keep “?” too."""

    texts: tuple[int, ...] | None = ()
    decimal: str = "."
    verbatim: tuple[int, ...] = ()


@dataclass(frozen=True)
class Body:
    """The lines below the header. Copying them out would take a tenth of the time of reading them."""

    file: bytes
    start: int

    @classmethod
    def below(cls, lines: int, file: bytes) -> Self:
        return cls(file, sum(map(len, islice(io.BytesIO(file), lines))))

    @property
    def text(self) -> bytes:
        return self.file[self.start :]

    @property
    def has_quotes(self) -> bool:
        return self.file.find(b'"', self.start) >= 0

    def occurrences(self, character: str) -> int:
        """Several times quicker than ``bytes.count``."""
        codes = np.frombuffer(self.file, np.uint8)[self.start :]
        return sum(int(np.count_nonzero(codes[block] == ord(character))) for block in blocks(len(codes)))

    def pieces(self) -> list[slice]:
        """Runs of whole lines."""
        near = range(self.start, len(self.file), _PIECE_BYTES)
        cuts = {self.file.find(b"\n", place) + 1 or len(self.file) for place in near[1:]}
        return [slice(*ends) for ends in pairwise(sorted({self.start, *cuts, len(self.file)}))]


def records(lines: Iterable[str], separator: str) -> Iterator[tuple[list[str], int]]:
    """Each record, with the number of lines read by its end."""
    spaced = separator == " "
    reader = csv.reader(
        ((line.strip() if spaced else line) + "\n" for line in lines), delimiter=separator, skipinitialspace=True
    )
    try:
        for row in reader:
            yield row, reader.line_num
    except csv.Error:
        raise InputError(f"A cell near line {reader.line_num:,} is too long for a table. {_STRAY_QUOTE}") from None


def split_cells(body: Body, separator: str, width: int, how: Parsing) -> pd.DataFrame:
    """At least ``width`` columns, and a row for every record, the blank ones too."""
    line_ends = body.occurrences("\n")
    if line_ends > MAX_ROWS and not body.has_quotes:
        check_size(line_ends, width)
    check_size(min(line_ends, MAX_ROWS), width)
    if is_mostly_empty(line_ends * width, len(body.file) // 10):
        if len(trimmed := body.file.rstrip(b"\n")) < len(body.file) - 2:
            return split_cells(Body(trimmed + b"\n\n", body.start), separator, width, how)
        raise InputError(
            f"The file has {line_ends:,} lines and {width:,} columns, but is nearly empty. Remove the blank lines."
        )
    cells = None if line_ends > MAX_ROWS else _in_pieces(body, separator, width, how)
    if cells is None:
        cells = _as_a_whole(body, separator, width, how)
    check_size(*cells.shape)
    return cells


def _read(text: bytes, separator: str, width: int, how: Parsing) -> pd.DataFrame:
    blanks: Any = dict.fromkeys(range(width), MISSING_WORDS) | dict.fromkeys(how.verbatim, {*MISSING_WORDS} - {"?"})
    return pd.read_csv(
        io.BytesIO(text),
        sep=r"\s+" if separator == " " else separator,
        header=None,
        names=range(width),
        dtype="str" if how.texts is None else dict.fromkeys((*how.texts, *how.verbatim), "str") or None,
        decimal=how.decimal,
        na_values=blanks if how.verbatim else MISSING_WORDS,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=b" " in text,  # It slows pandas down.
        low_memory=False,
        nrows=MAX_ROWS + 1,
    )


def _in_pieces(body: Body, separator: str, width: int, how: Parsing) -> pd.DataFrame | None:
    """Side by side, as pandas does only for a file on disk. None wherever the whole might read otherwise."""
    if len(places := body.pieces()) < 2:
        return None

    def read_piece(place: slice) -> pd.DataFrame:
        piece = body.file[place]
        first_row, _ = next(records((line.decode().removesuffix("\n") for line in io.BytesIO(piece)), separator))
        if len(first_row) > width:
            raise pd.errors.ParserError("pandas would take the first column for an index.")
        return _read(piece, separator, width, how)

    try:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            pieces = list(pool.map(read_piece, places))
    except (pd.errors.ParserError, pd.errors.EmptyDataError, InputError):
        # A cut inside quotation marks ends here too.
        return None
    kinds = {tuple(dtype.kind.replace("i", "f") for dtype in piece.dtypes) for piece in pieces}
    if len(kinds) > 1:
        return None
    cells = pd.concat(pieces, ignore_index=True)
    return None if any(map(pd.api.types.is_object_dtype, cells.dtypes)) else cells


def _as_a_whole(body: Body, separator: str, width: int, how: Parsing) -> pd.DataFrame:
    try:
        return _read(body.text, separator, width, how)
    except pd.errors.EmptyDataError:
        return pd.DataFrame(columns=range(width))
    except pd.errors.ParserError as error:
        if wider := re.search(r"Expected \d+ fields in line \d+, saw (\d+)", str(error)):
            return split_cells(body, separator, max(int(wider[1]), width + width // 4), how)
        if "EOF inside string" in str(error):
            raise InputError(_STRAY_QUOTE) from None
        if not body.text.replace(separator.encode(), b"").strip():
            return pd.DataFrame(columns=range(width))
        raise InputError("The rows of the file do not form a table. Check the separator and the header row.") from None
