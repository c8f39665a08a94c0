"""What every layer shares: errors, limits, files, progress and compiled kernels."""
