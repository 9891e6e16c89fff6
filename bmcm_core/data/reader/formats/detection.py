"""Telling a file's format from its first bytes, whatever its name says."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Collection
from contextlib import suppress

from bmcm_core.data.reader.formats.parquet import read_parquet
from bmcm_core.data.reader.formats.statistics_files import (
    read_portable,
    read_sas,
    read_spss,
    read_stata,
    read_transport,
)
from bmcm_core.data.reader.formats.text_files import read_text
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.raw import SHRINK, RawTable
from bmcm_core.data.reader.workbooks.sheets import read_workbook
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_FILE_BYTES

_READERS: dict[bytes, tuple[str, Callable[[bytes, ReadOptions], RawTable]]] = {
    rb"PK[\x03\x05]|\xd0\xcf\x11\xe0": ("workbook", read_workbook),
    rb"\$FL[23]": ("SPSS file", read_spss),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("Stata file", read_stata),
    rb".{456,470}SPSSPORT": ("SPSS file", read_portable),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS file", read_sas),
    rb"HEADER RECORD\*{7}LIB": ("SAS file", read_transport),
    rb"PAR1[\x00-\x08\x15]": ("Parquet file", read_parquet),
}
_NOT_TABLES = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|II\*\x00|MM\x00\*": "a picture",
    rb"\*\*COMPRESSED\*\*": "a SAS archive from PROC CPORT, which only SAS can open",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog of formats",
    rb"%PDF-": "a PDF document",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ": "a compressed archive",
}


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than {MAX_FILE_BYTES >> 20:,} MB, the limit. {SHRINK}")


def _unpacked_start(data: bytes) -> bytes:
    """R packs its files with gzip, bzip2 or xz."""
    for unpacking in (zlib.decompressobj(wbits=31), bz2.BZ2Decompressor(), lzma.LZMADecompressor(memlimit=2**27)):
        with suppress(zlib.error, OSError, lzma.LZMAError):
            return unpacking.decompress(data[: 2**20], 20)
    return data[:20]


def read_raw(data: bytes, options: ReadOptions, as_text: Collection[str] = ()) -> RawTable:
    """The columns ``as_text`` keep the spelling of their numbers."""
    check_file_size(len(data))
    if re.match(rb"(?:RD[XA][23]\n)?(?:X\n\0\0\0[\2\3]|A\n[23]\n\d{5})", _unpacked_start(data)):
        raise InputError(
            "The file is in R’s own format (.rds or .RData), which BMCM cannot read. "
            'In R, load the table and export it with write.csv(table, "study.csv", row.names = FALSE).'
        )
    for signature, kind in _NOT_TABLES.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"The file is {kind}, not a table.")
    for signature, (kind, read) in _READERS.items():
        if re.match(signature, data, re.DOTALL):
            try:
                return read(data, options)
            except (InputError, KeyboardInterrupt, SystemExit):
                raise
            # Each library fails on damage in its own ways, and Rust's panic is not an Exception.
            except BaseException as error:
                raise InputError(f"The {kind} is damaged or incomplete, so save or export it again.") from error
    return read_text(data, options, as_text)
