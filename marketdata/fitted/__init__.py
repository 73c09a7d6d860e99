"""A market drawn from the seed and from a profile of real data, which reacts to users' orders."""
