"""Where pixels lie: windows, grids, CRSs and areas on the ground."""
