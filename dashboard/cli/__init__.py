"""The ``bmcm`` command."""
