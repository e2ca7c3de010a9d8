"""Water and floods."""
