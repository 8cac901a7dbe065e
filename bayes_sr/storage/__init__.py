"""Labelled arrays to and from netCDF and ArviZ, and the migration of older files."""
