"""From a table of cells to checked pairs of spawners and recruits."""
