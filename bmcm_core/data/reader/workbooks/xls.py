"""What the sheets of an .xls workbook show."""

import io

import xlrd

from bmcm_core.data.reader.raw import PROTECTED, CellFormats, check_unpacked
from bmcm_core.data.reader.workbooks.extent import Extent
from bmcm_core.data.reader.workbooks.xlsx import shows_percent
from bmcm_core.errors import InputError


def xls_cell_formats(data: bytes) -> dict[str, CellFormats]:
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        # A newer workbook with a password lies in the same kind of container.
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(PROTECTED) from None
        raise
    percent_formats = {key for key, form in book.format_map.items() if shows_percent(form.format_str or "")}
    percent_styles = {place for place, style in enumerate(book.xf_list) if style.format_key in percent_formats}
    found, text_size = {}, 0
    for sheet in book.sheets():
        formats, extent = CellFormats(), Extent()
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                extent.reach(row + 1, column + 1)
                if kind == xlrd.XL_CELL_TEXT:
                    text_size += len(value)
                elif kind == xlrd.XL_CELL_ERROR:
                    formats.faults[column][row + 1] = xlrd.error_text_from_code.get(value, "an error")
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percent_styles:
                    formats.percent_rows[column].append(row + 1)
        extent.check(sheet.name)
        formats.hidden = [range(row + 1, row + 2) for row, about in sheet.rowinfo_map.items() if about.hidden]
        formats.merged = [(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells]
        found[sheet.name] = formats
    check_unpacked(text_size, len(data))
    return found
