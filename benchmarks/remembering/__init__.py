"""Contracts with memory, a controller for each, and the mutants of those controllers."""
