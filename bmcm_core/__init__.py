"""The Boolean Monte Carlo method. Only the names in ``__all__`` are public."""

from bmcm_core.data.examples import load_example
from bmcm_core.data.reader.reading import read_table
from bmcm_core.errors import InputError
from bmcm_core.library import (
    analyze,
    bootstrap,
    compare_orders,
    paper_matrices,
    rank_rules,
    shuffle_outcome,
    suggest_rule,
    sweep_cutoff,
)

__all__ = [
    "InputError",
    "analyze",
    "bootstrap",
    "compare_orders",
    "load_example",
    "paper_matrices",
    "rank_rules",
    "read_table",
    "shuffle_outcome",
    "suggest_rule",
    "sweep_cutoff",
]
