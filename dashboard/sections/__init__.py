"""Results as HTML. The pages and the report share these."""
