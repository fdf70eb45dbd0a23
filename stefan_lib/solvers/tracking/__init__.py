"""Front tracking in the mass coordinate, with phases that appear, vanish and leave the wall.

- In space: `mesh` holds the temperature on its elements, `resolution` fits the elements to it,
  and `events` has the births and deaths.
- In time: `kernel` has the equations and one step of them, `integrator` chooses the steps,
  `stretches` reads the faces, and `stepping` goes from event to event.
- `scales` sizes the problem up, `solve` tightens the run until its `estimate` of the error is
  small, and `solution` answers questions from the `steps` that it has kept.
"""
