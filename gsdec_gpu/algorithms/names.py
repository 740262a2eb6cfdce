"""The names that decoders and their settings have in results files."""

UNNAMED = "custom"
# The name of a decoder's cost must match this pattern.
COST_NAME = "[a-z][a-z0-9_]{0,39}"
# This setting records the crossover probability whose LLRs a scale-dependent decoder was given. Its counts are valid
# for that probability alone.
TRUE_SCALE_AT = "at_p"
# When a channel's frames change between releases, the built-in decoders raise their `behaviour`. A user's own decoder
# has no such number, so this setting keeps its old and new counts apart.
CHANNEL_VERSION = "channel_version"
# This setting records the estimator's version, and is left out for version 1.
ESTIMATOR_VERSION = "estimator_version"
OUR_SETTINGS = ("crc", "convention", "puncture", TRUE_SCALE_AT, CHANNEL_VERSION, ESTIMATOR_VERSION)
