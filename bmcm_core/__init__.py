"""The Boolean Monte Carlo method. Only the names in ``__all__`` are public."""

from bmcm_core.analysis import analyze
from bmcm_core.data.examples import load_example
from bmcm_core.data.reading import read_table
from bmcm_core.errors import InputError

__all__ = ["InputError", "analyze", "load_example", "read_table"]
