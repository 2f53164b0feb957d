"""Test planning, choice of family, and growth. Private."""
