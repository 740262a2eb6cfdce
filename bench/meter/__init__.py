"""Runs the compiled sm_89 machine code on a 32-lane interpreter, and counts what it does. It is not a GPU."""
