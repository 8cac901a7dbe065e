"""The model of many stocks."""
