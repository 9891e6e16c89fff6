"""Reading files, typing cells, and the bundled examples."""
