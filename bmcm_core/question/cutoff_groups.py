"""Groups that give one test several cutoffs. They are ordinary groups, which are known by their shape."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bmcm_core.question.conditions import Condition, Group, Leaf, Threshold, leaves, negate

# More sliders would not fit on one card.
MOST_BANDS = 5


def _is_same_test(first: Threshold, second: Threshold) -> bool:
    return (first.column, first.comparison) == (second.column, second.comparison)


class GreyZone(NamedTuple):
    """``(bmi > 30 or (bmi > 25 and ltg > 4.8))``: yes beyond ``sure``, and up to ``decider`` beyond ``possible``."""

    sure: Threshold
    possible: Threshold
    decider: Condition

    @staticmethod
    def of(condition: Condition) -> "GreyZone | None":
        match condition:
            case Group("or", (Threshold() as sure, Group("and", (Threshold() as possible, decider)))):
                if _is_same_test(sure, possible):
                    return GreyZone(sure, possible, decider)
        return None

    @property
    def condition(self) -> Group:
        return Group("or", (self.sure, Group("and", (self.possible, self.decider))))


class Band(NamedTuple):
    """The patients who meet all of ``who``, and their cutoff."""

    who: tuple[Leaf, ...]
    test: Threshold


class Bands(NamedTuple):
    """``((age <= 50 and psa > 2.5) or (age > 50 and psa > 4))``: a cutoff for each level or band of another column."""

    bands: tuple[Band, ...]

    @staticmethod
    def of(condition: Condition) -> "Bands | None":
        if not (isinstance(condition, Group) and condition.operator == "or"):
            return None
        bands = []
        for member in condition.members:
            match member:
                case Group("and", (*who, Threshold() as test)) if who == list(leaves(*who)):
                    bands.append(Band(tuple(leaves(*who)), test))
                case _:
                    return None
        found = Bands(tuple(bands))
        return found if found._is_regular else None

    @staticmethod
    def by_levels(levels: Sequence[Leaf], test: Threshold) -> "Bands":
        return Bands(tuple(Band((level,), test) for level in levels))

    @staticmethod
    def by_edges(edges: Sequence[Threshold], tests: Sequence[Threshold]) -> "Bands":
        """Each of the rising ``edges`` holds for the patients below it."""
        above = [leaf for edge in edges for leaf in leaves(negate(edge))]
        who = [(edges[0],), *zip(above, edges[1:], strict=False), (above[-1],)]
        return Bands(tuple(map(Band, who, tests)))

    @property
    def _is_regular(self) -> bool:
        """One test throughout, and bands of one other column that meet at their edges."""
        who, tests = [leaf for band in self.bands for leaf in band.who], self.tests
        if not all(_is_same_test(*pair) for pair in pairwise(tests)):
            return False
        if {leaf.column for leaf in who} != {who[0].column} or who[0].column == tests[0].column:
            return False
        if not any(isinstance(leaf, Threshold) for leaf in who):
            return len(who) == len(set(who)) == len(tests)
        edges = self.edges
        is_rising = all(low.cutoff < high.cutoff for low, high in pairwise(edges))
        return 0 < len(edges) == len(tests) - 1 and is_rising and self == Bands.by_edges(edges, tests)

    @property
    def column(self) -> str:
        """The one that the bands are of."""
        return self.bands[0].who[0].column

    @property
    def tests(self) -> list[Threshold]:
        return [band.test for band in self.bands]

    @property
    def edges(self) -> list[Threshold]:
        """Empty if the bands are levels."""
        tops = (band.who[-1] for band in self.bands[:-1])
        return [top for top in tops if isinstance(top, Threshold) and not top.passes_above]

    @property
    def condition(self) -> Group:
        return Group("or", tuple(Group("and", (*band.who, band.test)) for band in self.bands))


def has_several_cutoffs(condition: Condition) -> bool:
    return GreyZone.of(condition) is not None or Bands.of(condition) is not None
