"""Text, HTML and progress, from plain frames and arrays; and in `page` the report. Private."""
