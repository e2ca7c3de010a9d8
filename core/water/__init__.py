"""Maps open water, and tells a flood from the water that was there."""
