"""What if a cutoff were another?"""
