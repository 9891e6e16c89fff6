"""Which rows are patients?"""
