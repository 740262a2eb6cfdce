"""The codes, their light words and automorphisms, and CRCs. Nothing in this package knows about decoders."""
