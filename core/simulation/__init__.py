"""Made landscapes with Wishart speckle, whose true classes are known."""
