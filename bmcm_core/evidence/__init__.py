"""Can it be trusted? Shuffles, resamples, comparisons and verdicts."""
