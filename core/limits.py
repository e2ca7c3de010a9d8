"""Limits, set above real use and checked before anything is allocated."""

MAX_WINDOW = 99
MAX_HALO = 400
MAX_CLASSES = 1000
MAX_CLASS_VALUE = 2**31 - 2
MAX_DATES = 250
MAX_FRAMES = 10_000  # files or parts in one series; a date may have many bursts, and a file for each channel
MAX_LOOKS = 1000.0
MAX_CELL = 1000  # rows or columns that multilooking averages into one
MAX_SIDE = 2_000_000
MAX_PIXELS = 10**11
MAX_TEXT_BYTES = 128 * 2**20
