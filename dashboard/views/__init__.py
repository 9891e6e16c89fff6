"""What does one page show? A page has a module with its ``draw``, and may have others that begin with its name."""
