"""Channels, scheduling, statistics, results files and plots."""
