"""What do several pages, or a page and the report, show? Results in, HTML out."""
