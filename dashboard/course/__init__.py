"""The lessons, exercises and demonstrations, and the file that holds them all."""
