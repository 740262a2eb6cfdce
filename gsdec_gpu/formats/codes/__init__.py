"""Reading a code from a file. `reading.py` is the entry point, and each format has its own module."""
