"""Methods that divide a scene into nested regions."""
