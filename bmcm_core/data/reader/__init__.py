"""What does the file say? From bytes to a typed table, with notes on what was assumed."""
