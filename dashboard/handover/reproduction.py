"""What a reader needs to make the same report again: the digests, the settings, and the command for each shell."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from bmcm_core.evidence.claims import fixed_of
from bmcm_core.saved.formats import write_file
from bmcm_core.saved.work import OwnFile, Work
from dashboard.handover.study import Study

SETTINGS_TITLE = "The settings, as the file bmcm-scenario.json"
_BARE = re.compile(r"--[a-z-]+|-o|[\w./][\w./-]*", re.ASCII)
# Inside double quotes, a POSIX shell or PowerShell acts on these. PowerShell takes curly quotes for straight ones.
_SPECIAL = re.compile(r'["$`\\!“”„]')
# Versions of PowerShell pass the first three on in different ways, and no line break can be typed into cmd.
_UNWRITABLE = re.compile(r'"|\\$|^$|[\x00-\x1f]')
# The most characters that Windows' cmd takes in one command.
_LONGEST_LINE = 8191
_QUOTING: dict[str, Callable[[str], str]] = {
    "Linux and macOS": shlex.quote,
    "PowerShell": lambda word: "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'",
    "cmd": lambda word: f'"{word}"',
}


class Reproduction(NamedTuple):
    """``commands`` has each line with the shells that it serves, the usual one first."""

    digests: dict[str, str]
    commands: dict[str, list[str]]
    settings: str

    @property
    def needs_settings(self) -> bool:
        return "--scenario bmcm-scenario.json" in next(iter(self.commands))


def reproduction(study: Study, output: str) -> Reproduction:
    dataset, second = study.dataset, study.extras.second
    digests = {"Data digest (SHA-256)": dataset.digest} | (
        {"The second file’s digest": second.digest} if second else {}
    )
    further, shells = {"held-out": second and second.title, "by": study.extras.by}, dict[str, list[str]]()
    for shell, line in commands(study.saved, dataset.title, further, output).items():
        shells.setdefault(line, []).append(shell)
    return Reproduction(digests, shells, " ".join(each.strip(" ") for each in write_file(study.saved).split("\n")))


def commands(work: Work, file_name: str, further: Mapping[str, object], output: str = "report.html") -> dict[str, str]:
    """By shell, or under "" if one line serves them all. What flags cannot say is left to the scenario file."""
    start = ["bmcm", "report"]
    if isinstance(work.source, OwnFile):
        start.append(f"./{file_name}" if file_name.startswith("-") else file_name)
    end = [word for name, value in further.items() if value is not None for word in _flag(name, value)]
    ways = filter(None, [_flags(work), ["--scenario", "bmcm-scenario.json"]])
    lines = max((_lines([*start, *flags, *end, "-o", output]) for flags in ways), key=len)
    return {"": lines["cmd"]} if "cmd" in lines and len(set(lines.values())) == 1 else lines


def _lines(words: list[str]) -> dict[str, str]:
    """For the shells that can pass these words on."""
    lines = {shell: _line(words, quote) for shell, quote in _QUOTING.items()}
    is_unwritable = any(map(_UNWRITABLE.search, words))
    # cmd replaces what lies between two per cent signs, even in quotes.
    if is_unwritable or lines["cmd"].count("%") > 1 or len(lines["cmd"]) > _LONGEST_LINE:
        del lines["cmd"]
    if is_unwritable:
        del lines["PowerShell"]
    return lines


def _line(words: list[str], quote: Callable[[str], str]) -> str:
    def written(word: str) -> str:
        if _SPECIAL.search(word):
            return quote(word)
        return word if _BARE.fullmatch(word) else f'"{word}"'

    return " ".join(map(written, words))


def _flags(work: Work) -> list[str] | None:
    """Simulated data, options, a codebook, a title and settings with named parts have no flags."""
    source, scenario = work.source, work.scenario
    if scenario.held_out is None:
        scenario = replace(scenario, record=None, fixed=fixed_of(scenario))
    if work.options or work.codebook or work.headline.to_dict() or not isinstance(source, str | OwnFile):
        return None
    # --patient would also make a share move whole patients, which this work's share does not.
    if (
        isinstance(source, OwnFile)
        and not source.options.keep
        and source.options.patient not in (None, scenario.patient)
    ):
        return None
    settings = scenario.to_dict()
    named: dict[str, object] = source.options.chosen() if isinstance(source, OwnFile) else {"example": source}
    named |= {"outcome": settings["outcome"], "var": settings["variables"]}
    if any(scenario.operators):
        named["operator"] = [hand or "auto" for hand in scenario.operators]
    words = []
    for name, value in (named | scenario.chosen()).items():
        for item in value if isinstance(value, list | tuple) else [value]:
            if not isinstance(item, str | int | float):
                return None
            words += _flag(name, item)
    return words


def _flag(name: str, value: object) -> list[str]:
    flag = "--" + name.replace("_", "-")
    return [flag] if value is True else [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
