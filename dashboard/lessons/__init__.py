"""The steps of the Learn page. Every number in them comes from the current data and settings."""
