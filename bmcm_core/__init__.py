"""The Boolean Monte Carlo method. Only the names in ``__all__`` are public."""

from importlib import metadata, util
from typing import Any

from bmcm_core.data.examples import load_example
from bmcm_core.errors import InputError
from bmcm_core.library.files import read_table
from bmcm_core.library.functions import (
    analyze,
    assess_rule,
    bootstrap,
    compare_orders,
    compare_rules,
    paper_matrices,
    rank_rules,
    screen_columns,
    shuffle_outcome,
    suggest_rule,
    sweep_cutoff,
    validate_rule,
)

__version__ = metadata.version("bmcm")
__all__ = [
    "InputError",
    "analyze",
    "assess_rule",
    "bootstrap",
    "compare_orders",
    "compare_rules",
    "load_example",
    "paper_matrices",
    "rank_rules",
    "read_table",
    "screen_columns",
    "shuffle_outcome",
    "suggest_rule",
    "sweep_cutoff",
    "validate_rule",
]
# Without scikit-learn, ``from bmcm_core import *`` must still work.
if util.find_spec("sklearn"):
    __all__ += ["RuleClassifier"]


def __getattr__(name: str) -> Any:
    """The classifier is imported on first use, because scikit-learn is optional and takes a second to import."""
    if name != "RuleClassifier":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name not in __all__:
        raise ImportError("RuleClassifier needs scikit-learn 1.6 or newer: pip install scikit-learn")
    from bmcm_core.library.classifier import RuleClassifier

    return RuleClassifier
