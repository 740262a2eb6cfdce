"""Estimate very low error rates on the AWGN channel by splitting, a form of sequential Monte Carlo.

Failed frames are found at a low SNR, where they are common, and are followed in small steps to the SNRs where they are
rare. docs/rare-methods.md describes the method. The modules of this package share these terms:

- A *particle* is a frame on which the decoder fails, with a weight. The sum of the weights estimates the BLER.
- A *run* is one independent estimate of the whole curve. The spread between runs gives the confidence interval.
- A *level* is what one run found at one SNR.
- An *ML error* is a failure whose word is at least as likely as the sent word. Any other failure is a *non-ML error*.
- A *neighbour* is a codeword that differs from the sent word by one of the code's known or listed light words.
- The *search limit* is the largest number of moves (graph search) or rounds (ensemble) that a frame may get.

The modules that plan the work are:

- `estimator`, the entry point, which divides the SNRs between plain counting and splitting;
- `crossing`, the entry point for finding the SNR that has a given BLER;
- `pilot`, which finds the SNR at which the runs start;
- `refinement`, which decides how many runs to make, and how large;
- `batching`, which makes the runs on the workers and saves them.

The modules that make one run are:

- `schedule`, which lists the run's SNRs and steps through them;
- `particles`, which holds the frames, their noise distribution and their exchange with the decoder;
- `population`, which reweights, resamples and moves the particles as the SNR rises;
- `search_limits`, which takes the particles from a shortened search to the full one;
- `neighbours`, which samples the errors at neighbours directly, without the population.

The modules that turn saved runs into a curve are:

- `saved_runs`, which selects runs, and gives their mean, its interval and the reasons to doubt it;
- `components`, which chooses between splitting and direct sampling for each kind of error;
- `curve`, which gives the point at any SNR;
- `version1`, which does the same for runs saved by version 1 of the estimator.
"""
