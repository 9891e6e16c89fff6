"""Findings that can tell themselves: as warnings, as JSON and as text."""

from typing import Any

from bmcm_core.method.findings import Findings
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.strict_json import findings_to_dict
from bmcm_core.reporting.terminal import summary


class Analysis(Findings):
    """The result of ``analyze``. Print it to read the three steps."""

    @property
    def warnings(self) -> list[str]:
        return [caution.text for caution in cautions(self)]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, unrounded."""
        return findings_to_dict(self)

    def __repr__(self) -> str:
        return summary(self)
