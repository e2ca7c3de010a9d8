"""Methods that describe each pixel's scattering mechanism."""
