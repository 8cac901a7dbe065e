"""What to call results, quantities and their units, for the plots, the page and the terminal."""
