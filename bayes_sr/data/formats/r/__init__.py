"""R's data files as plain values. Nothing here knows what a stock is."""
