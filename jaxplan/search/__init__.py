"""The host side of a search: settings, stopping, devices and checkpoints."""
