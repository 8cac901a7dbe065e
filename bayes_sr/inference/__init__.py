"""Sampling, maximum likelihood, checks, comparison and saved fits."""
