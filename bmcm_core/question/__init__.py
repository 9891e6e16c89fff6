"""What is asked? Conditions, their parser and evaluation, rules, aims and the scenario."""
