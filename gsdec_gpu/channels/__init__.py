"""Channels, one a file, and their form as tables over integer LLRs."""
