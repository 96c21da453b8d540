"""The report's frame and renderers. What it shows, the families declare."""
