"""What leaves the dashboard as a file. The command line writes the same ones."""
