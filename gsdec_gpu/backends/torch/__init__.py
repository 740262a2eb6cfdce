"""A batch of frames in lockstep, in tensor operations that run on any torch device."""
