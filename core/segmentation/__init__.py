"""Divisive segmentation (Dabboor 2011, chapter 4)."""
