"""Choosing what makes one rule better than another."""

from markupsafe import Markup

from bmcm_core.question.aims import AIMS, Aim
from dashboard.parts.markup import join
from dashboard.parts.widgets import field, number_box, select


def aim_control(aim: Aim) -> Markup:
    aims = field("Best by", select("Aim", AIMS.items(), aim.by, "set_view", "aim"))
    if aim.minimum is None:
        return aims
    name = f"Minimum {aim.floored}"
    box = number_box(f"{name} in percent", round(100 * aim.minimum, 6), "set_view", "minimum", min=0, max=100)
    return join(aims, field(name, box, "%"))
