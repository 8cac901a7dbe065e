"""Salmon counts by the year in which the fish return."""
