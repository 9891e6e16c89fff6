"""What is the visitor working on? The session, and the results cached for it."""
