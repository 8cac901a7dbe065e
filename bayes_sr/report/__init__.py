"""The HTML page and the terminal's tables. They show results, and compute no statistics."""
