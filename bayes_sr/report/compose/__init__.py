"""From views to documents: what goes on a page or a screen, and in what order."""
