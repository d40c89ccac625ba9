"""Monte Carlo sweeps, and the paper's figures and claims as data."""
