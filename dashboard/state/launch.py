"""What the command line hands to the dashboard that it starts in the same process."""

from dashboard.state.session import Desk

desk: Desk | None = None
"""What every visitor starts on, in place of the paper's example."""
