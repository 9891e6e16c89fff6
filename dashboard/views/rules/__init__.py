"""What if the rule were another?"""
