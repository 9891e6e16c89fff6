"""The commands and their flags."""

import argparse
import difflib
import os
import re
from typing import Any, NoReturn

from bmcm_core import __version__
from bmcm_core.data.examples import EXAMPLES
from bmcm_core.data.reader.raw import KEEP
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.resampling import RESAMPLES, SHUFFLES
from bmcm_core.question.scenario import SETTINGS
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import AIMS
from bmcm_core.saved.work import parse_json
from bmcm_core.search.ranking import TOP
from dashboard.state.session import DEFAULT_EXAMPLE

COMMANDS = {
    "analyze": "run the three steps",
    "compare": "set named rules side by side, per 1,000 patients",
    "screen": "rank the columns by how well each separates the outcome",
    "assess": "hold the rule against luck and against one test",
    "validate": "test the rule on held-out patients",
    "report": "write a report: a web page, a Word manuscript, or its figures",
    "course": "write the course, with its exercises, as one web page to hand out",
    "orders": "run the method under every order of the variables",
    "rank": "rank every rule of any order, operators and subset",
    "sweep": "run the method at every value of one cutoff",
    "suggest": "find the best rule of each length, cross-validated; without --var, in all columns",
    "bootstrap": "count how often resamples choose each rule",
    "shuffle": "compare each slot with shuffled outcomes",
}
_TABLE_COMMANDS = ("compare", "screen", "orders", "rank", "sweep")
_TABLE_NAME = re.compile(r"^[^<>=]+\.(csv|tsv|txt|xlsx?|ods|sav|por|dta|xpt|sas7bdat|parquet)$", re.IGNORECASE)


class _ArgumentParser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(arguments: list[str]) -> argparse.Namespace:
    """Besides the flags: ``command``, which is None for the dashboard; ``second_file``; and ``reading_notes``."""
    flags = argparse.Namespace(command=None, held_out=None, second_file=None, reading_notes=[])
    if arguments and arguments[0] in COMMANDS:
        flags.command = arguments[0]
        _command_parser(flags.command).parse_args(arguments[1:], flags)
        # --held-out names a file if there is one of that name, or if it ends as a table's name does.
        if flags.held_out and (os.path.isfile(flags.held_out) or _TABLE_NAME.search(flags.held_out)):  # noqa: PTH113
            flags.second_file, flags.held_out = flags.held_out, SECOND_FILE
        return flags
    if arguments and arguments[0].isalpha() and not os.path.exists(arguments[0]):  # noqa: PTH110
        meant = difflib.get_close_matches(arguments[0].lower(), COMMANDS, 1)
        if meant:
            raise InputError(f"There is no command or file {quoted(arguments[0])}. Did you mean {meant[0]}?")
    return _dashboard_parser().parse_args(arguments, flags)


def _dashboard_parser() -> _ArgumentParser:
    commands = "\n".join(f"  bmcm {name:<10} {purpose}" for name, purpose in COMMANDS.items())
    parser = _ArgumentParser(prog="bmcm", description="Open the dashboard.", epilog=f"other commands:\n{commands}")
    parser.add_argument("--version", action="version", version=f"bmcm {__version__}")
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    add("--address", help="listen here instead of on this machine only; there is no login")
    add(
        "--allow-host",
        action="append",
        metavar="NAME",
        help="also answer to this name, such as a proxy’s; may be repeated",
    )
    add("--no-browser", action="store_true", help="do not open a browser")
    _add_data_flags(parser)
    return parser


def _command_parser(name: str) -> _ArgumentParser:
    parser = _ArgumentParser(prog=f"bmcm {name}", description=f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}.")
    add = parser.add_argument
    if name == "course":
        # A file is taken only to say why it is refused.
        add("file", nargs="?", help=argparse.SUPPRESS)
        add(
            "--example", default=DEFAULT_EXAMPLE, metavar="NAME", help=f"{' or '.join(EXAMPLES)} (default: %(default)s)"
        )
        add("--seed", type=int, default=0, metavar="N", help="gives another class other exercises (default: 0)")
        add("--answers", action="store_true", help="the lecturer’s copy, with the answers and a plan for 45 minutes")
        add("-o", "--output", required=True, metavar="FILE.html")
        return parser
    _add_data_flags(parser)
    _add_scenario_flags(parser)
    if name in ("compare", "report"):
        add("--option", action="append", metavar="'NAME: RULE'", help="up to five; the first is the baseline")
    if name in ("rank", "suggest"):
        add("--by", choices=AIMS, help="the aim (default: youden); specificity and sensitivity need --minimum")
        add("--minimum", type=float, metavar="SHARE", help="the least value of the other rate, such as 0.9")
    if name == "suggest":
        add("--column", "--columns", action="append", dest="columns", metavar="NAME", help="search it; may be repeated")
        add("--max-conditions", type=int, metavar="N", help="default: 3, unless a longer rule is clearly ahead")
    if name == "rank":
        add("--top", type=int, default=TOP, metavar="N", help="how many rules; 0 gives all (default: %(default)s)")
    if name == "sweep":
        add("--vary", required=True, metavar="COLUMN", help="a column with one cutoff, or the word outcome")
    if name == "bootstrap":
        add("--resamples", type=int, default=RESAMPLES, metavar="N", help="default: %(default)s")
    if name == "shuffle":
        add("--shuffles", type=int, default=SHUFFLES, metavar="N", help="default: %(default)s")
    if name in ("validate", "report"):
        add("--by", metavar="COLUMN", help="show sensitivity and specificity in each subgroup of this column")
    if name == "report":
        add(
            "-o",
            "--output",
            required=True,
            metavar="FILE",
            help="FILE.html, FILE.docx, FILE.zip for the figures as SVG, or FILE.json or FILE.csv for every number",
        )
        return parser
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON")
    if name in _TABLE_COMMANDS:
        formats.add_argument("--csv", action="store_true", help="print CSV")
    return parser


def _add_data_flags(parser: _ArgumentParser) -> None:
    add = parser.add_argument_group("data").add_argument
    add("file", nargs="?", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata, SAS or Parquet")
    add("--example", metavar="NAME", help=f"in place of FILE: {' or '.join(EXAMPLES)}")
    add("--scenario", metavar="FILE.json", help="saved settings; other flags override them")
    add("--codebook", metavar="FILE.json", help="names, units, labels and more for the columns; or the JSON itself")
    add("--sheet", metavar="NAME")
    add("--encoding", help="such as utf-8, cp1252 or cp932")
    add("--separator", help="comma, semicolon, tab, bar or space")
    add("--decimal", help="point or comma")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none")
    add("--missing", action="append", metavar="CODE", help="a further code for a missing value; may be repeated")
    add("--missing-in", action="append", metavar="COLUMN=CODE", help="the same for one column, such as chol=0")
    add("--unreadable-as-missing", action="store_true", default=None, help="for cells such as “see note” among numbers")
    add("--keep", choices=KEEP, help="of a patient’s rows, keep one; or the first or last value in each column")
    add("--patient", metavar="COLUMN", help=SETTINGS["patient"].help)
    add("--as-format-1", action="store_true", default=None, help="read as work saved in format 1 expects")
    add("--as-format-2", action="store_true", default=None, help="the same for format 2: propose no codebook")
    add(
        "--as-format-3",
        action="store_true",
        default=None,
        help="the same for format 3: numbers are never dates or codes",
    )


def _add_scenario_flags(parser: _ArgumentParser) -> None:
    add = parser.add_argument_group("scenario").add_argument
    add("--outcome", metavar="CONDITION", help='such as "y > 210"')
    add("--var", action="append", dest="variables", metavar="CONDITION", help="a variable; repeat it, in order")
    add(
        "--operator",
        action="append",
        dest="operators",
        type=str.lower,
        choices=("and", "or", "auto"),
        help="one a slot",
    )
    for name, setting in SETTINGS.items():
        flag = "--" + name.replace("_", "-")
        if name == "patient":
            continue  # It is among the data flags, because --keep needs it too.
        if setting.kind is bool:
            add(flag, action="store_true", default=None, help=setting.help)
        else:
            add(
                flag,
                type=json_object if setting.kind is dict else setting.kind,
                choices=setting.choices,
                metavar=setting.placeholder,
                help=setting.help,
            )


def json_object(text: str) -> Any:
    """argparse shows this function's name in its message on a bad value."""
    try:
        return parse_json(text)
    except RecursionError:
        raise ValueError(text) from None
