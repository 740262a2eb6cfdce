"""Bridging, which estimates low error rates on any channel that is a function of standard normal numbers.

A frame is a codeword and a vector of normal numbers, and its distribution does not depend on the channel's parameter x.
So for two nearby values of x,

    P(failure at the next x) = P(failure at x) · forward / backward,

where `forward` is the share of the frames failing at x that also fail at the next x, and `backward` is the reverse. A
run counts errors on a noisy channel, and then carries a population of failed frames through ever cleaner channels. The
decoder always gets true LLRs, and the method need not know which numbers are noise and which are gains.

`ladder` makes one run, `start` finds where the runs begin, `curve` turns runs into points, and `estimator` decides how
many runs to make. docs/rare-errors.md describes the method for users.
"""
