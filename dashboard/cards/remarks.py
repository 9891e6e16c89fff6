"""The buttons that put right what the reader has pointed out."""

from bmcm_core.data.remarks import Remark
from dashboard.parts.markup import Child
from dashboard.parts.widgets import button


def remedy(remark: Remark) -> Child:
    return button("Check the reading", "go_to", value="Data") if remark.option else None
