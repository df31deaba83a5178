import numpy as np
import pytest
from matplotlib.figure import Figure

from ecdcompiler.plotting.sweeps import plot_sweep


def draw(*shape):
    grid = {f"axis{i}": [1.0 + k for k in range(length)] for i, length in enumerate(shape)}
    values = np.random.default_rng(0).uniform(1e-4, 1e-2, shape)
    return values, plot_sweep(grid, values, "leakage", Figure())


@pytest.mark.parametrize(
    ("shape", "panels"), [((1,), 1), ((5,), 1), ((3, 5), 1), ((2, 5, 3), 2), ((4, 4, 3, 2, 1), 6)]
)
def test_curves_show_every_value_once(shape, panels):
    values, figure = draw(*shape)
    drawn = np.concatenate([line.get_ydata() for panel in figure.axes for line in panel.lines])
    assert len(figure.axes) == panels
    assert sorted(drawn) == sorted(values.ravel())


def test_a_map_has_its_longer_axis_along_x():
    values, figure = draw(8, 10)
    assert figure.axes[0].get_xlabel() == "axis1"
    assert np.array_equal(figure.axes[0].collections[0].get_array(), values)


def test_too_many_panels_are_reduced_and_say_so():
    values, figure = draw(6, 5, 4, 4)
    assert "least over axis3" in figure.axes[0].get_ylabel()
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), values[:, 0, 0].min(axis=-1))


def test_a_missing_point_is_marked_outside_the_values():
    values = np.array([1e-3, np.nan, 1e-2])
    (panel,) = plot_sweep({"alpha": [10.0, 20.0, 30.0]}, values, "leakage", Figure()).axes
    mark = panel.lines[-1]
    assert list(mark.get_xdata()) == [20]
    assert mark.get_transform().transform(mark.get_xydata())[0, 1] > panel.bbox.ymax
