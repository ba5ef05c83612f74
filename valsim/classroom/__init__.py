"""Exercises, and marking submissions against them."""
