"""What-if questions: other cutoffs, orders, rules and samples. Step 2 is counted exactly throughout."""
