"""Life histories, the equilibrium solver, reference points and status."""
