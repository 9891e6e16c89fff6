"""Which cells are answers, and what do they say?"""
