"""A small file is read at the cost of its content, or refused at once."""

import io
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from odf import opendocument, table, text

from tests.driving import ROOT

# Libraries reserve address space that they never touch, so the cap is wide, and the memory in use is measured too.
CAPPED = """
import json, pathlib, resource, sys
from bmcm_core import InputError, read_table
def megabytes(name):
    return int(pathlib.Path("/proc/self/status").read_text().split(name + ":")[1].split()[0]) // 1024
resource.setrlimit(resource.RLIMIT_DATA, ((megabytes("VmData") + 2000) << 20,) * 2)
before, found = megabytes("VmHWM"), {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        found[path.name] = str(read_table(path).shape)
    except InputError as error:
        found[path.name] = str(error)
print(json.dumps([found, megabytes("VmHWM") - before]))
"""
LONG = "note " * 6000


def xlsx(rows, **strays):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, value in strays.items():
        book.active[address] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    sheet.write(0, 0, "a")
    sheet.write(65535, 255, " ")
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods():
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="a"))
    for repeats in (1, 1_000_000):
        sheet.addElement(row := table.TableRow(numberrowsrepeated=repeats))
        row.addElement(cell := table.TableCell(valuetype="string", numbercolumnsrepeated=90))
        cell.addElement(text.P(text="a"))
    book.write(file := io.BytesIO())
    return file.getvalue()


def parquet(rows, **settings):
    notes = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [LONG])
    columns = {"note": notes if not settings else notes.cast(pa.string()), "y": np.arange(rows) % 2}
    pq.write_table(pa.table(columns), file := io.BytesIO(), store_schema=False, **settings)
    return file.getvalue()


def stata():
    frame = pd.DataFrame({"note": [LONG] * 20_000}, dtype=object)
    frame.to_stata(file := io.BytesIO(), version=117, write_index=False, convert_strl=["note"])
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="The cap and the measurement are Linux's.")
@pytest.mark.slow
def test_small_files_stay_small(tmp_path):
    rows = [[f"c{place}" for place in range(20)], *([*range(row, row + 20)] for row in range(50))]
    header = ",".join(f"c{place}" for place in range(90)).encode()
    files = {
        "a space below": (xlsx(rows, A1048576=" "), "(50, 20)"),
        "a space in the corner": (xlsx(rows, XFD1048576=" "), "(50, 20)"),
        "a word below": (xlsx(rows, CL1048576="end"), "row 1,048,576 and column 90"),
        "one text in many cells": (xlsx([[LONG] * 50] * 100), "unpacks to"),
        "xls": (xls(), "stray cells"),
        "ods": (ods(), "stray cells"),
        "parquet": (parquet(200_000), "(200000, 2)"),
        "deltas": (parquet(4000, use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}), "unpacks to"),
        "stata": (stata(), "unpacks to"),
        "blank lines": (header + (b"\n" + b"1," * 89 + b"1") * 5 + b"\n" * 1_000_000, "(5, 90)"),
    }
    for name, (data, _) in files.items():
        (tmp_path / name).write_bytes(data)
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path], cwd=ROOT, capture_output=True, check=True)
    found, megabytes = json.loads(done.stdout)
    assert {name: found[name] for name, (_, expected) in files.items() if expected not in found[name]} == {}
    assert megabytes < 300
