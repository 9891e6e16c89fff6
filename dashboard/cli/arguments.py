"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from bmcm_core.data.examples import EXAMPLES
from bmcm_core.errors import InputError
from bmcm_core.evidence.resamples import RESAMPLES
from bmcm_core.evidence.shuffles import SHUFFLES
from bmcm_core.question.aims import AIMS
from bmcm_core.question.scenario import INTERVAL_NAMES
from bmcm_core.search.ranking import TOP
from dashboard.handover.methods import VERSION

COMMANDS = {
    "analyze": "run the three steps",
    "report": "write a self-contained HTML report",
    "orders": "run the method under every order of the variables",
    "rank": "rank every rule of any order, operators and subset",
    "sweep": "run the method at every value of one cutoff",
    "suggest": "tune the cutoffs and the rule, with cross-validation",
    "bootstrap": "count how often resamples choose each rule",
    "shuffle": "compare each slot with shuffled outcomes",
}
TABLE_COMMANDS = ("orders", "rank", "sweep")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(arguments: list[str]) -> argparse.Namespace:
    """``command`` is None for the dashboard."""
    if arguments and arguments[0] in COMMANDS:
        return _command_parser(arguments[0]).parse_args(arguments[1:], argparse.Namespace(command=arguments[0]))
    return _dashboard_parser().parse_args(arguments, argparse.Namespace(command=None))


def _dashboard_parser() -> _Parser:
    commands = "\n".join(f"  bmcm {name:<10} {purpose}" for name, purpose in COMMANDS.items())
    parser = _Parser(prog="bmcm", description="Open the dashboard.", epilog=f"other commands:\n{commands}")
    parser.add_argument("--version", action="version", version=f"bmcm {VERSION}")
    parser.add_argument("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    parser.add_argument("--address", help="listen here instead of on this machine only; there is no login")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    _add_data(parser)
    return parser


def _command_parser(name: str) -> _Parser:
    parser = _Parser(prog=f"bmcm {name}", description=f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}.")
    _add_data(parser)
    _add_scenario(parser)
    add = parser.add_argument
    if name in ("rank", "suggest"):
        add("--by", choices=AIMS, default="youden", help="the aim; specificity and sensitivity need --minimum")
        add("--minimum", type=float, metavar="SHARE", help="the least value of the other rate, such as 0.9")
    if name == "rank":
        add("--top", type=int, default=TOP, metavar="N", help="how many rules; 0 gives all (default: %(default)s)")
    if name == "sweep":
        add("--vary", required=True, metavar="COLUMN", help="a column with one cutoff, or the word outcome")
    if name == "bootstrap":
        add("--resamples", type=int, default=RESAMPLES, metavar="N", help="default: %(default)s")
    if name == "shuffle":
        add("--shuffles", type=int, default=SHUFFLES, metavar="N", help="default: %(default)s")
    if name == "report":
        add("-o", "--output", required=True, metavar="FILE.html")
        add("--prevalence", type=float, metavar="SHARE", help="show PPV and NPV at this prevalence, such as 0.05")
        return parser
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON")
    if name in TABLE_COMMANDS:
        formats.add_argument("--csv", action="store_true", help="print CSV")
    return parser


def _add_data(parser: _Parser) -> None:
    add = parser.add_argument_group("data").add_argument
    add("file", nargs="?", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata or Parquet")
    add("--example", metavar="NAME", help=f"in place of FILE: {' or '.join(EXAMPLES)}")
    add("--scenario", metavar="FILE.json", help="saved settings; other flags override them")
    add("--sheet", metavar="NAME")
    add("--encoding", help="such as utf-8, cp1252 or cp932")
    add("--separator", help="comma, semicolon, tab, bar or space")
    add("--decimal", help="point or comma")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none")
    add("--missing", action="append", metavar="CODE", help="a further code for a missing value; may be repeated")
    add("--unreadable-as-missing", action="store_true", default=None, help="for cells such as <0.5 among numbers")


def _add_scenario(parser: _Parser) -> None:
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
    add("--iterations", type=int, metavar="N", help="Monte Carlo iterations (default: count exactly)")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--alpha", type=float, help="default: 0.05")
    add("--interval", choices=INTERVAL_NAMES, help="default: wilson")
    add("--count", metavar="COLUMN", help="how many patients each row stands for")
    add("--tuned", action="store_true", default=None, help="warn that the settings were picked on these patients")
    add("--cross-validated", type=float, metavar="J", help="with --tuned: the search’s cross-validated Youden’s J")
