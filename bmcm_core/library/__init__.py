"""What can a program call? The public functions, and the classifier."""
