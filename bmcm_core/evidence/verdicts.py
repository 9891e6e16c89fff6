"""The answer to one question about a rule, in plain words."""

from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    tone: Literal["good", "mixed", "bad"]
    headline: str
    reason: str
