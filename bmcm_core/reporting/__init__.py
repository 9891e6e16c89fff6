"""How is it said? Cautions, text for a terminal, and JSON."""
