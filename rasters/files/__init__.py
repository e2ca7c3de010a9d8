"""Bytes, text, times and names: on disk, in archives and on servers."""
