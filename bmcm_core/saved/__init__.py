"""Scenario files and links. What a released version wrote must open, whole, in every later one."""
