"""Bayesian stock-recruitment analysis and fisheries reference points."""
