"""CSS codes with transversal gates, their families and their distances."""
