"""Tiles, the workers that compute them, and what is kept between passes."""
