"""Analyses that chain fits and reference points."""
