"""Every reading that a table's names suggest or its cells allow.

Points order the readings, and decide little else. A telling name is worth about 5, and so is a
pattern in the cells that chance would hardly give. A name for another role costs about as much.
"""
