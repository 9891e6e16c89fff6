"""The levels on each side of a condition, as text and as JSON."""

import re
from collections.abc import Iterator
from typing import Any

from bmcm_core.errors import quoted
from bmcm_core.method.findings import Findings
from bmcm_core.question.level_split import MOST_LEVELS
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.readings import code_of


def summed_up(levels: dict[str, int]) -> dict[str, int]:
    """So many levels may be names or free text, which no result should list."""
    return levels if len(levels) <= MOST_LEVELS else {f"{len(levels):,} levels": sum(levels.values())}


def _with_label(level: str) -> str:
    """In a column where only some codes have a label, the level is still the code."""
    code = code_of(level)
    return (
        f"{code.names[0]} ({level})"
        if code.names and not code.values and parse_number(level) is not None
        else str(level)
    )


def _counted(levels: dict[str, int]) -> str:
    """A level is quoted where it could run into its count, or into the next level."""
    named = ((_with_label(level), patients) for level, patients in levels.items())
    return ", ".join(f"{quoted(name) if re.search('[,;]|[0-9]$', name) else name} {n:,}" for name, n in named)


def level_lines(findings: Findings) -> Iterator[str]:
    if findings.levels:
        yield "Patients by level"
    for split in findings.levels:
        sides = (f"{side}: {_counted(summed_up(levels))}" for side, levels in split.sides.items() if levels)
        yield f"  {split.condition}   {'; '.join(sides)}"


def levels_to_list(findings: Findings) -> list[dict[str, Any]]:
    return [
        {"condition": str(split.condition)}
        | {side: {str(level): n for level, n in summed_up(levels).items()} for side, levels in split.sides.items()}
        for split in findings.levels
    ]
