"""Which patients, and which columns?"""
