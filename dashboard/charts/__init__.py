"""Result in, Plotly figure out. The pages and the report share these."""
