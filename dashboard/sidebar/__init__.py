"""How is the scenario set? An element with ``data-action`` sends that action, its target and its value."""
