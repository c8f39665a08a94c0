"""Linear algebra over GF(2) and Z/2^m, orthogonality at level ν, and trellises."""
