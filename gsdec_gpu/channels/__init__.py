"""The channels. The simulator sees a channel as a table of LLRs with their probabilities, or as a function of normal
numbers.
"""
