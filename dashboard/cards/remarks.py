"""The buttons that put right what the reader has pointed out."""

from bmcm_core.data.condition_remarks import USE_HAS
from bmcm_core.data.reader.options import KEEP
from bmcm_core.data.remarks import Remark
from bmcm_core.errors import quoted
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button

# More buttons would crowd out the remark that they answer.
_MOST_BUTTONS = 4


def remedy(remark: Remark) -> Child:
    if buttons := direct_remedy(remark):
        return buttons
    return button("Correct the reading", "go_to", value="Data") if remark.option else None


def direct_remedy(remark: Remark) -> Child:
    """One that needs no visit to the Data page."""
    if remark.option == "keep":
        buttons = [button("Treat these rows as one patient", "set_design_column", "patient", remark.column)]
        buttons += [button(f"Keep each patient’s {end} value", "keep_one_value", value=end) for end in KEEP]
    elif remark.option == USE_HAS:
        buttons = [button("Look among the answers", "use_has", remark.column)]
    else:
        buttons = [
            button(f"Treat {quoted(value, 24)} as missing", "declare_missing", remark.column, value)
            for value in remark.values[:_MOST_BUTTONS]
        ]
        buttons += [button(offer.label, "change_entry", remark.column, offer.changes) for offer in remark.offers]
    return tag("div.toolbar", buttons) if buttons else None
