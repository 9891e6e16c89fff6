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
_FROM_THE_FILE = "--scenario bmcm-scenario.json"
# Words that no shell needs quoted.
_BARE = re.compile(r"--[a-z-]+|-o|[\w./][\w./-]*", re.ASCII)
# Inside double quotes, a POSIX shell or PowerShell acts on these. PowerShell takes curly quotes for straight ones.
_SPECIAL = re.compile(r'["$`\\!“”„]')
# Versions of PowerShell differ on a quote, a final backslash and an empty word. cmd takes no control character.
_UNWRITABLE = re.compile(r'"|\\$|^$|[\x00-\x1f]')
# The most characters that Windows' cmd takes in one command.
_LONGEST_LINE = 8191
_QUOTING: dict[str, Callable[[str], str]] = {
    "Linux and macOS": shlex.quote,
    "PowerShell": lambda word: "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'",
    "cmd": lambda word: f'"{word}"',
}


class Reproduction(NamedTuple):
    """``settings`` is the scenario file on one line."""

    digests: dict[str, str]
    commands: dict[str, list[str]]
    settings: str

    @property
    def needs_settings(self) -> bool:
        return _FROM_THE_FILE in next(iter(self.commands))


def reproduction(study: Study, output: str) -> Reproduction:
    dataset, second = study.dataset, study.extras.second
    digests = {"Data digest (SHA-256)": dataset.digest}
    further = {"held-out": second.title if second else None, "by": study.extras.by}
    if second:
        digests["The second file’s digest"] = second.digest
    settings = " ".join(line.strip(" ") for line in write_file(study.saved).split("\n"))
    return Reproduction(digests, commands(study.saved, dataset.title, further, output), settings)


def commands(work: Work, file_name: str, further: Mapping[str, object], output: str) -> dict[str, list[str]]:
    """Each command line with the shells that it is for, Linux's first. A line that serves them all names none."""
    start = ["bmcm", "report"]
    if isinstance(work.source, OwnFile):
        start.append(f"./{file_name}" if file_name.startswith("-") else file_name)
    end = [word for name, value in further.items() if value is not None for word in _flag(name, value)]
    lines = _lines([*start, *_FROM_THE_FILE.split(), *end, "-o", output])
    if flags := _flags(work):
        # Flags are preferred to the scenario file, unless fewer shells can pass them on.
        lines = max(_lines([*start, *flags, *end, "-o", output]), lines, key=len)
    shells: dict[str, list[str]] = {}
    for shell, line in lines.items():
        shells.setdefault(line, []).append(shell)
    return {lines["cmd"]: []} if "cmd" in lines and len(shells) == 1 else shells


def _lines(words: list[str]) -> dict[str, str]:
    """The command line for each shell that can pass these words on."""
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
    """The work as flags, or None if it has simulated data, options, a codebook, a title or a nested setting."""
    source, scenario = work.source, work.scenario
    if scenario.held_out is None:
        scenario = replace(scenario, record=None, fixed=fixed_of(scenario))
    if work.options or work.codebook or work.headline.to_dict() or not isinstance(source, str | OwnFile):
        return None
    reading = source.options if isinstance(source, OwnFile) else None
    # --patient would also make a random split move whole patients, which this work's split does not.
    if reading and not reading.keep and reading.patient not in (None, scenario.patient):
        return None
    settings = scenario.to_dict()
    named: dict[str, object] = reading.chosen() if reading else {"example": source}
    named |= {"outcome": settings["outcome"], "var": settings["variables"]}
    if any(scenario.operators):
        named["operator"] = [operator or "auto" for operator in scenario.operators]
    words = []
    for name, value in (named | scenario.chosen()).items():
        for item in value if isinstance(value, list | tuple) else [value]:
            if not isinstance(item, str | int | float):
                return None
            words += _flag(name, item)
    return words


def _flag(name: str, value: object) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if value is True:
        return [flag]
    return [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
