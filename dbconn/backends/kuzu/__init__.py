"""Kùzu, and Ladybug, which continues it with the same interface."""
