"""The rules for B_lim, and the hockey sticks that they and F_lim need."""
