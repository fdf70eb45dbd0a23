"""Front tracking in the mass coordinate, with phases that appear, vanish and leave the wall.

- In space: `layers` holds the temperature on its elements, `resolution` fits the elements to it,
  and `topology` has the births and deaths.
- In time: `kernel` has the equations and one step of them, `integrator` chooses the steps,
  `stretches` reads the faces, and `march` goes from event to event.
- `plan` sets a run up, `solve` checks one run against another, and `history` answers questions
  from the `steps` that a run has kept.
"""
