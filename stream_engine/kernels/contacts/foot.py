"""Contacts of one foot from a sensor on its shoe, with a gyroscope or without."""

from ..history import History
from ..jit import kernel
from .foot_acc import AccFoot, restart_acc_foot, update_acc_foot
from .foot_axes import FootAxes, follow_axes
from .foot_gyro import GyroFoot, restart_gyro_foot, update_gyro_foot
from .footfall import Footfall


class Foot:
    axes: FootAxes
    with_gyro: GyroFoot
    without_gyro: AccFoot


@kernel
def restart_foot(state: Foot) -> None:
    """The axes are kept: a gap does not move the sensor."""
    restart_gyro_foot(state.with_gyro)
    restart_acc_foot(state.without_gyro)


@kernel
def update_foot(state: Foot, history: History, footfall: Footfall) -> int:
    follow_axes(state.axes, history)
    if history.has_gyro:
        return update_gyro_foot(state.with_gyro, state.axes, history, footfall)
    return update_acc_foot(state.without_gyro, state.axes, history, footfall)
