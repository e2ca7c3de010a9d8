"""The Processing provider: one declaration an algorithm, on a shared framework."""
