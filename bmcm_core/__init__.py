"""The Boolean Monte Carlo method. Only the names in ``__all__`` are public."""

from bmcm_core.data.examples import load_example
from bmcm_core.data.reader.reading import read_table
from bmcm_core.errors import InputError
from bmcm_core.library import (
    analyze,
    assess_rule,
    bootstrap,
    compare_orders,
    paper_matrices,
    rank_rules,
    screen_columns,
    shuffle_outcome,
    suggest_rule,
    sweep_cutoff,
    validate_rule,
)

__all__ = [
    "InputError",
    "analyze",
    "assess_rule",
    "bootstrap",
    "compare_orders",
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
