"""What users call: fits, their bounds and checks, systems, curves and planning. Private."""
