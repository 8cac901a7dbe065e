"""What a user holds: fits, meta-analyses, averages and given parameters."""
