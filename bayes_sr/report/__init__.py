"""Plots and the HTML page. They show results, and compute no statistics of their own."""
