"""Life histories, equilibrium, reference points and stochastic simulation."""
