"""From bytes to a table of cells. Nothing here knows what the columns are for."""
