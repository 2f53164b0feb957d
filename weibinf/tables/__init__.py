"""From files to lives: decoding and cells in `files`, and what the columns mean in `layouts`."""
