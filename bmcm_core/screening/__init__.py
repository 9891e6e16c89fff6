"""Which columns can a rule use? What each holds, how well it separates alone, and whether it leaks the outcome."""
