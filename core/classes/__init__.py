"""Classes as people name them: legends, class tables, and their agreement with a reference."""
