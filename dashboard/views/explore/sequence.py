"""The rule drawn as steps: who is ruled out, who is ruled in, and who goes on."""

from collections.abc import Sequence

from markupsafe import Markup

from bmcm_core.errors import listed
from bmcm_core.what_if.sequence import Step
from dashboard.parts.markup import tag
from dashboard.parts.wording import Names


def sequence(steps: Sequence[Step], names: Names) -> Markup:
    def leaving(kind: str, words: str, patients: int, cases: int) -> Markup | None:
        if not patients:
            return None
        return tag(f"div.{kind}", tag("b", f"{patients:,}"), f" {words}", tag("small", f"{cases:,} with the outcome"))

    def line(place: int, step: Step) -> Markup:
        settled, left = step.settled, sum(later.settled.total for later in steps[place + 1 :])
        skipping = settled.total + left - step.needed.total
        return tag(
            "li",
            tag(
                "div.test",
                tag("b", listed(map(names.column, step.columns))),
                tag("small", f"{step.needed.total:,} tested", skipping > 0 and f"; {skipping:,} can skip it"),
            ),
            leaving("ruled-out", "ruled out", settled.cleared, settled.fn),
            leaving("ruled-in", "ruled in", settled.flagged, settled.tp),
            step is not steps[-1] and tag("div.go-on", f"{left:,} go on"),
        )

    return tag("ol.sequence", (line(*each) for each in enumerate(steps)))
