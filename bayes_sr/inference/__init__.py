"""From a problem to its posterior, evidence, maximum likelihood and checks."""
