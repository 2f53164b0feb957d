"""How a test stops: plans, their simulation, and their inference from data. Private."""
