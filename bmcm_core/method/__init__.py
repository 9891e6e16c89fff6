"""What does the paper do? Pattern counts, the three steps and their findings."""
