"""The search for the shortest level-3 codes by any method: where the shear walk starts, and what comes of it."""
