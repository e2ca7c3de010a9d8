"""Outputs, and how they get into place without harming anything."""
