"""The monitor: its commands, editors, pendant and layout mode, at a terminal or on a line."""
