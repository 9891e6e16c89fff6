"""The buttons that put right what the reader has pointed out."""

from collections.abc import Collection, Sequence

from bmcm_core.data.condition_remarks import USE_HAS
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.options import KEEP
from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import cells_matched
from bmcm_core.errors import quoted
from bmcm_core.formatting import counted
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
        buttons += [
            button(f"Keep each patient’s {KEEP[row]}", "keep_one_value", value=row) for row in ("first-row", "last-row")
        ]
    elif remark.option == USE_HAS:
        buttons = [button("Look among the answers", "use_has", remark.column)]
    else:
        buttons = [
            button(f"Treat {quoted(value, 24)} as missing", "declare_missing", remark.column, value)
            for value in remark.values[:_MOST_BUTTONS]
        ]
        buttons += [button(offer.label, "change_entry", remark.column, offer.changes) for offer in remark.offers]
    return tag("div.toolbar", buttons) if buttons else None


def code_matches(dataset: Dataset, codes: Sequence[str], columns: Collection[str]) -> Child:
    """What each code in a box of missing codes has matched."""
    matched = cells_matched(dataset.frame, codes, columns, dataset.whole_codebook)
    said = (
        f"{quoted(code)} matches {counted(cells, 'cell') if cells else 'nothing'}" for code, cells in matched.items()
    )
    return bool(matched) and tag("small.matches", f"{'; '.join(said)}.", role="status")
