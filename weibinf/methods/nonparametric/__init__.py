"""Curves and bounds that assume no family. Private."""
