"""Scenes, and the sources from which their pixels come."""
