"""Relaxations and subdivision rules, and the table that names their combinations."""
