"""The max-statistic permutation test, which the pages call the luck line."""
