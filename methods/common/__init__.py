"""What the methods share: their inputs, options, session and results."""
