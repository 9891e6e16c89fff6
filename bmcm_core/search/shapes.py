"""The shapes that a rule may take in the search over columns, and how one grows into the next.

A shape has at most two levels and counts findings at most once: ``A AND B OR C``, ``A AND (B or C)``,
``(at least 2 of A, B, C)``, ``A OR (at least 2 of B, C, D)``.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bmcm_core.question.conditions import Condition, Group, Leaf
from bmcm_core.question.rules import Rule


class Gate(NamedTuple):
    """Passed by those who pass at least ``needed`` of the members."""

    needed: int
    members: "tuple[Shape, ...]"

    @property
    def kind(self) -> str:
        return "or" if self.needed == 1 else "and" if self.needed == len(self.members) else "count"


Shape = int | Gate
"""A number is the place of a candidate condition."""
GAP = -1
"""Where a candidate is still to be chosen."""


def places(shape: Shape) -> list[int]:
    return [shape] if isinstance(shape, int) else [place for member in shape.members for place in places(member)]


def swapped(shape: Shape, old: int, new: int) -> Shape:
    if isinstance(shape, int):
        return new if shape == old else shape
    return Gate(shape.needed, tuple(swapped(member, old, new) for member in shape.members))


def grown(shape: Shape) -> Iterator[Gate]:
    """Each shape with one more condition, which is left as a gap."""
    for larger in _with_gap(shape):
        inner = [member for member in larger.members if isinstance(member, Gate)]
        is_shallow = all(isinstance(member, int) for gate in inner for member in gate.members)
        has_count = any(gate.kind == "count" for gate in (larger, *inner))
        if is_shallow and (not has_count or len(inner) <= (larger.kind != "count")):
            yield larger


def _with_gap(shape: Shape, within: str = "") -> Iterator[Gate]:
    own = shape.kind if isinstance(shape, Gate) else ""
    yield from (gate for gate in (Gate(1, (shape, GAP)), Gate(2, (shape, GAP))) if gate.kind not in (own, within))
    if isinstance(shape, Gate):
        needed, members = shape
        yield from (Gate(needed + more, (*members, GAP)) for more in (0, 1))
        for place, member in enumerate(members):
            for larger in _with_gap(member, own):
                yield Gate(needed, (*members[:place], larger, *members[place + 1 :]))


def shrunk(shape: Shape) -> Iterator[Shape]:
    """Each shape with one condition fewer: as if no one passed it, and as if everyone did."""
    if isinstance(shape, int):
        return
    needed, members = shape
    for place, member in enumerate(members):
        others = (*members[:place], *members[place + 1 :])
        if isinstance(member, int):
            fewer = (count for count in (needed, needed - 1) if 1 <= count <= len(others))
            yield from (others[0] if len(others) == 1 else Gate(count, others) for count in fewer)
        for smaller in shrunk(member):
            if isinstance(smaller, Gate) and smaller.kind == shape.kind:
                yield Gate(needed + smaller.needed - 1, (*others, *smaller.members))
            else:
                yield Gate(needed, (*others, smaller))


def as_rule(shape: Shape, leaves: Sequence[Leaf]) -> Rule:
    def parts(whole: Shape, kind: str) -> list[Shape]:
        if isinstance(whole, int) or whole.kind != kind:
            return [whole]
        return sorted(whole.members, key=lambda member: min(places(member)))

    def condition(part: Shape) -> Condition:
        if isinstance(part, int):
            return leaves[part]
        members = tuple(map(condition, parts(part, part.kind)))
        return Group("or" if part.kind == "or" else part.needed, members)

    return Rule.from_runs([[condition(part) for part in parts(run, "and")] for run in parts(shape, "or")])
