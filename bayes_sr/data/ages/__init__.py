"""From tables of cells to a life history by age."""
