"""What if? Other cutoffs, orders and iterations. Step 2 is counted exactly throughout."""
