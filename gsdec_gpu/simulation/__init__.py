"""Running a simulation: the schedule, the workers, and one file for each method."""
