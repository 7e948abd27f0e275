"""Training the small time-delay network: ten tanh units, as in Vonow 2020, section 7.4.2."""

import numpy as np
from scipy.optimize import minimize

from ..settings.calibrations import Network
from .tables import Array

HIDDEN_UNITS = 10
WEIGHT_DECAY = 1e-3  # a handful of runners is easily learnt by heart
ITERATIONS = 200
MOST_ROWS = 6000


def fit_network(inputs: Array, force_bw: Array) -> Network:
    """Least squares by L-BFGS. The seed is fixed, so the same recordings give the same model."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(inputs))[:MOST_ROWS]
    mean, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), _least_spread(inputs))
    standard = np.column_stack([(inputs[rows] - mean) / spread, np.ones(len(rows))])
    start = random.normal(0, 0.3, HIDDEN_UNITS * (standard.shape[1] + 1) + 1)
    fitted = minimize(
        _loss,
        start,
        args=(standard, force_bw[rows]),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": ITERATIONS},
    )
    hidden, output = _layers(fitted.x)
    # Folding the standardisation into the weights leaves the live model nothing else to store.
    weights = hidden[:, :-1] / spread
    hidden = np.column_stack([weights, hidden[:, -1] - weights @ mean])
    return Network(hidden=hidden.round(6).tolist(), output=output.round(6).tolist())


def _least_spread(inputs: Array) -> Array:
    """An input that hardly varies in training, such as one speed's contact time, is not blown up."""
    least: Array = np.maximum(0.1 * abs(inputs.mean(axis=0)), 1e-6)
    return least


def _layers(weights: Array) -> tuple[Array, Array]:
    return weights[: -HIDDEN_UNITS - 1].reshape(HIDDEN_UNITS, -1), weights[-HIDDEN_UNITS - 1 :]


def _loss(weights: Array, inputs: Array, force_bw: Array) -> tuple[float, Array]:
    """Half the mean squared error with weight decay, and its gradient."""
    hidden, output = _layers(weights)
    units = np.tanh(inputs @ hidden.T)
    errors = units @ output[:-1] + output[-1] - force_bw
    through_units = errors[:, None] * output[:-1] * (1 - units**2)
    gradient = np.concatenate([(through_units.T @ inputs).ravel(), errors @ units, [errors.sum()]])
    loss = (errors @ errors / len(errors) + WEIGHT_DECAY * weights @ weights) / 2
    return float(loss), gradient / len(errors) + WEIGHT_DECAY * weights
