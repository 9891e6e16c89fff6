"""A folder a page: its ``page.py``, and the cards and charts that only it shows."""
