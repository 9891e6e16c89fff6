"""What the columns mean: what the file says, what BMCM proposes, and what the user has set."""
