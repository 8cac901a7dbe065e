"""Priors, error models and the PyMC model builders."""
