"""Three ways to solve a problem: exactly, on a fixed grid, and by tracking the fronts."""
