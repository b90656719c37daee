"""What the rules are built from: storage, arithmetic, random numbers and neighbour search."""
