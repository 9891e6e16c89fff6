"""The controls, as HTML. An element with ``data-action`` sends that action, with its target and its value."""
