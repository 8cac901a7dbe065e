"""Fits, averages, maximum likelihood and given parameters, with their checks and comparison."""
