"""Excel and OpenDocument workbooks: the values that they store, and what they show."""
