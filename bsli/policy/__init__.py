"""From beliefs to actions: the lattice, risk, the gates and the price of evidence."""
