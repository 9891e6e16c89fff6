"""What a user can say about how to read a file."""

import codecs
from dataclasses import asdict, dataclass, replace
from typing import Any

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import whole_number

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
KEEP = {
    "first-row": "first row",
    "last-row": "last row",
    "first": "first value in each column",
    "last": "last value in each column",
}
# Far more than the titles and notes above a table take. A higher limit makes the search for the header slower.
LAST_HEADER_ROW = 200


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the reader. ``header_row`` counts from 1, and 0 says that there is no header.

    ``missing_in`` holds entries such as ``chol=0``. ``as_format_1`` keeps what the conditions in work of format 1
    rely on: percent cells as fractions, names from one header row, the first sheet, and 1 for a labelled yes.
    ``as_format_2`` does so for work of format 2, which knew no codebook: BMCM then proposes nothing for it.
    In work of format 3, codes and dates that are stored as numbers stay numbers, and a word among dates is a blank.
    """

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    unreadable_as_missing: bool = False
    missing_in: tuple[str, ...] = ()
    keep: str | None = None
    patient: str | None = None
    as_format_1: bool = False
    as_format_2: bool = False
    as_format_3: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.sheet, str | None):
            raise InputError(f"The sheet must be given by its name, not as {quoted(self.sheet)}.")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise InputError(f"The encoding {quoted(self.encoding)} is unknown. Try utf-8, cp1252 or cp932.")
        if self.header_row is not None:
            whole_number("The header row", self.header_row, 0, LAST_HEADER_ROW)
        for name in ("missing", "missing_in"):
            if not isinstance(codes := getattr(self, name), list | tuple):
                raise InputError(f"Missing-value codes must be a list, not {quoted(codes)}.")
            object.__setattr__(self, name, tuple(str(code).strip() for code in codes))
        for entry in self.missing_in:
            if "=" not in entry:
                raise InputError(f"A missing code for one column is written like chol=0, not {quoted(entry)}.")
        for name in ("unreadable_as_missing", "as_format_1", "as_format_2", "as_format_3"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {quoted(getattr(self, name))}.")
        if not isinstance(self.keep, str | None) or self.keep not in (None, *KEEP):
            raise InputError(f"For keep, the choices are {listed(map(quoted, KEEP))}, not {quoted(self.keep)}.")
        if not isinstance(self.patient, str | None):
            raise InputError(f"The patient column must be given by its name, not as {quoted(self.patient)}.")
        object.__setattr__(self, "separator", _named("separator", self.separator, SEPARATORS))
        object.__setattr__(self, "decimal", _named("decimal mark", self.decimal, DECIMALS))

    @property
    def as_format(self) -> int:
        """The format of saved work whose reading applies."""
        return 1 if self.as_format_1 else 2 if self.as_format_2 else 3 if self.as_format_3 else 4

    def for_another_file(self) -> "ReadOptions":
        """What the values mean holds throughout a study, while each file has a layout of its own."""
        return replace(self, sheet=None, encoding=None, separator=None, decimal=None, header_row=None)

    def chosen(self) -> dict[str, Any]:
        """The options that the user has set."""
        defaults = asdict(ReadOptions())
        return {name: value for name, value in asdict(self).items() if value != defaults[name]}


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
    except (LookupError, TypeError, ValueError):
        return False


def _named(what: str, value: object, names: dict[str, str]) -> str | None:
    """The name of a character that may be given by name or as itself."""
    for name, character in names.items():
        if isinstance(value, str) and value in (name, character):
            return name
    if value is not None:
        raise InputError(f"The {what} must be one of {listed(names)}, not {quoted(value)}.")
    return None
