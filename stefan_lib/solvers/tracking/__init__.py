"""Front tracking in the mass coordinate, with phases that appear and vanish.

`layers` holds the temperature, `motion` its equations, and `topology` the births and deaths.
`faces` reads the boundary conditions, `march` goes through time, `history` answers questions
about a run, and `solve` checks one run against another.
"""
