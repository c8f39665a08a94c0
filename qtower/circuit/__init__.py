"""The one Circuit type, its noise and its parity table."""
