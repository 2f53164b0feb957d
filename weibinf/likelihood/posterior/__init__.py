"""The posterior: its density, the coordinates that it is drawn in, and whether it is proper."""
