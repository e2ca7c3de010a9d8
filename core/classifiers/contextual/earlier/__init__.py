"""Applies contextual models of versions 1 and 2. Nothing here trains, and no result may change."""
