"""The logistic model of `placement.py`, as `python -m benchmarks.fit placement` prints it.

It is fitted to the public recordings that docs/accuracy.md credits, and a little to the simulator.
"""

from ..placements import Placement

# The trunk is taken as the hip, since the signal does not show that a sensor is on the midline.
PLACES: tuple[Placement, ...] = ("foot", "shank", "thigh", "hip", "arm")

# A row for each feature, and a column for each place.
WEIGHTS = (
    (3.33, -0.79, -0.31, -0.84, -1.39),  # log of the mean's size, which a swinging limb raises above 1 g
    (1.06, 1.78, -0.90, -2.62, 0.68),  # log of the level SD
    (-4.54, -3.90, 2.00, 4.06, 2.38),  # vertical share of the variance
    (1.76, -6.10, 1.11, 2.47, 0.77),  # how evenly level motion is spread over its two directions
    (4.12, -5.74, -2.40, 2.60, 1.42),  # correlation of vertical with level
    (0.73, -1.85, -1.35, 4.59, -2.12),  # correlation of vertical with the size of level
    (-11.83, 5.92, -4.04, 1.16, 8.79),  # share of the time spent nearly weightless
    (1.16, -0.52, 1.30, -0.83, -1.11),  # vertical likeness after 20 ms
    (-0.38, 0.57, -0.09, 1.11, -1.20),  # level likeness after 20 ms
    (0.61, 0.98, -4.64, -0.08, 3.13),  # vertical likeness after 40 ms
    (3.07, -1.47, -1.30, -5.17, 4.87),  # level likeness after 40 ms
    (2.83, 2.54, 11.01, -8.94, -7.45),  # vertical likeness after an eighth of a stride
    (0.14, 3.47, -4.83, -1.77, 2.99),  # level likeness after an eighth of a stride
    (1.40, 1.57, -0.02, -2.09, -0.87),  # vertical likeness after a quarter of a stride
    (-8.49, 4.69, 6.79, -5.65, 2.66),  # level likeness after a quarter of a stride
    (0.11, 4.99, 2.18, -3.13, -4.15),  # vertical likeness after a third of a stride
    (-4.49, -1.50, 10.82, -4.16, -0.68),  # level likeness after a third of a stride
    (0.00, -2.30, 0.21, 0.93, 1.15),  # vertical likeness after a step
    (1.81, -3.66, 1.27, -0.32, 0.90),  # level likeness after a step
    (0.96, 6.86, 9.35, -5.82, -11.34),  # constant
)
