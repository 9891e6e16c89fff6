"""What is in the table? Data sets, profiles, histograms and the examples."""
