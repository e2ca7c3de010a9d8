"""What changed between dates, and when."""
