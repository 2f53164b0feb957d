"""The methods for a system of components, and the problem that they are given. Private."""
