"""Reed-Muller codes, their flats and automorphisms, and CRCs: mathematics only."""
