"""The yearly step, long-term simulation and projections."""
