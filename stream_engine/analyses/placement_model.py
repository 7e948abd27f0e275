"""The logistic model of `placement.py`, as `python -m benchmarks.fit placement` prints it.

It is fitted to the public recordings that docs/accuracy.md credits, and a little to the simulator.
"""

from ..placements import Placement

# The trunk is taken as the hip, since the signal does not show that a sensor is on the midline.
PLACES: tuple[Placement, ...] = ("foot", "shank", "thigh", "hip", "arm")

# A row for each feature, and a column for each place.
WEIGHTS = (
    (3.31, -0.80, -0.22, -0.99, -1.30),  # log of the mean's size, which a swinging limb raises above 1 g
    (1.06, 1.80, -0.77, -2.24, 0.15),  # log of the level SD
    (-4.62, -3.90, 1.96, 3.61, 2.96),  # vertical share of the variance
    (1.84, -6.09, 1.53, 2.97, -0.25),  # how evenly level motion is spread over its two directions
    (4.14, -5.63, -3.27, 1.55, 3.21),  # correlation of vertical with level
    (0.75, -1.80, -1.30, 4.51, -2.17),  # correlation of vertical with the size of level
    (-11.97, 5.83, -3.84, 0.75, 9.24),  # share of the time spent nearly weightless
    (1.18, -0.51, 1.30, -0.69, -1.28),  # vertical likeness after 20 ms
    (-0.40, 0.57, 0.02, 1.08, -1.27),  # level likeness after 20 ms
    (0.62, 0.87, -4.35, 0.21, 2.65),  # vertical likeness after 40 ms
    (3.14, -1.46, -1.31, -4.64, 4.26),  # level likeness after 40 ms
    (2.27, 1.87, 10.41, -9.63, -4.92),  # vertical likeness after an eighth of a stride
    (0.16, 3.27, -5.61, -2.30, 4.47),  # level likeness after an eighth of a stride
    (1.38, 1.52, -0.09, -2.09, -0.72),  # vertical likeness after a quarter of a stride
    (-8.20, 4.63, 6.66, -5.23, 2.14),  # level likeness after a quarter of a stride
    (0.02, 4.91, 1.80, -3.97, -2.76),  # vertical likeness after a third of a stride
    (-4.27, -1.41, 10.84, -3.69, -1.47),  # level likeness after a third of a stride
    (0.06, -2.25, 0.25, 0.82, 1.11),  # vertical likeness after a step
    (1.84, -3.70, 1.10, -0.25, 1.01),  # level likeness after a step
    (0.98, 6.83, 9.35, -5.20, -11.96),  # constant
)
