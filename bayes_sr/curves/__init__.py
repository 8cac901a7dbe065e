"""The curve contract and the curves."""
