"""Target decompositions. Each is a per-pixel formula of the coherency matrix."""
