"""Does the rule hold in other patients?"""
