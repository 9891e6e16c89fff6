"""The three steps of the method."""
