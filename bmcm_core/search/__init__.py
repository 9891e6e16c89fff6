"""What would be better? The ranking of rules, and the suggestion."""
