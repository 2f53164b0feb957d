"""Systems: their structure, draws, methods and studies. Private."""
