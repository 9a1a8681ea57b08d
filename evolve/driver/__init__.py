"""The one driver: it validates a run, steps a solver, and checks, measures and keeps each frame."""
