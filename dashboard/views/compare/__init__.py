"""Which option is best, and what other is there?"""
