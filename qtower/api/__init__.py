"""The public functions: they resolve a target and hand it to the layers that do the work."""
