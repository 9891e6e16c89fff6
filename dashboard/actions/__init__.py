"""What the user can do. Each action changes the session; the pages only read it."""
