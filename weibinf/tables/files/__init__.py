"""From a user's file to a table: decoding, cells, layouts and status codes. Private."""
