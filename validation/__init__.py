"""Programs that check the paper, published values, peers and speed. None is part of the package."""
