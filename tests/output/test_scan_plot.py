import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import fftsge
from fftsge import plots


def as_seen(ax, rows, columns):
    """The brightness on the screen, from the top left, at a grid of points over the axes."""
    canvas = FigureCanvasAgg(ax.figure.figure)
    canvas.draw()
    screen, box = np.asarray(canvas.buffer_rgba())[..., :3].mean(axis=-1), ax.get_window_extent()
    down = len(screen) - box.y1 + (np.arange(rows) + 0.5) / rows * box.height
    across = box.x0 + (np.arange(columns) + 0.5) / columns * box.width
    return screen[np.ix_(down.astype(int), across.astype(int))]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_picture_looks_as_it_does_in_a_viewer(tmp_path):
    pixels = np.zeros((3, 5), np.uint8)
    pixels[0, :2] = pixels[1, 0] = 200
    Image.fromarray(pixels).save(tmp_path / "corner.png")
    image = fftsge.read_image(tmp_path / "corner.png")
    grey, segmented, histogram = plots.scan(image, 100, figure=Figure()).axes
    np.testing.assert_array_equal(as_seen(grey, 3, 5) > 128, pixels > 0)
    np.testing.assert_array_equal(as_seen(segmented, 3, 5) < 128, pixels > 0)
    assert legend(histogram) == ["threshold", "below 100: 80.00 %", "from 100: 20.00 %"]
    cell = fftsge.Cell(image.array, {0: fftsge.VOID, 200: fftsge.Isotropic(1, 0.3)})
    for origin, expected in [("upper", pixels), ("lower", pixels[::-1])]:
        (ax,) = plots.cell_slices(cell.mirrored(), origin=origin, figure=Figure()).axes
        np.testing.assert_array_equal(as_seen(ax, 3, 5) < 128, expected > 0)


def test_a_mirrored_cell_is_cut_through_the_middle_of_its_scan():
    young = np.random.default_rng(0).uniform(1, 2, (6, 5, 4))
    cell = fftsge.Cell.from_fields(young=young, poisson=0.3, spacing=2).mirrored()
    row = plots.cell_slices(cell, figure=Figure()).axes
    for ax, layer in zip(row, [young[:, :, 2], young[:, 2], young[3]], strict=False):
        np.testing.assert_array_equal(ax.images[0].get_array(), layer.T)
    assert row[0].get_xlim() == (0, 12)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_the_histogram_holds_the_whole_volume_and_otsus_threshold(dtype):
    greys = np.random.default_rng(0).normal(np.repeat([40, 40, 100], 4), 8, (9, 10, 12)).astype(dtype)
    image = fftsge.Image(greys, spacing=20, unit="um")
    *layers, histogram = plots.scan(image, figure=Figure()).axes
    assert [ax.get_xlabel() for ax in layers] == ["x (µm)", "x (µm)", "y (µm)"] * 2
    assert histogram.patches[-1].get_data().values.sum() == pytest.approx(100)
    assert 60 < histogram.lines[0].get_xdata()[0] < 90
    assert legend(histogram)[2].endswith(f"{100 * image.threshold().array.mean():.2f} %")
    assert len(plots.scan(image, (), figure=Figure()).axes) == 4


@pytest.mark.parametrize("labels", [[7, 7, 7, 9], [True, True, True, False], [4, 4, 4, 4], np.arange(20)])
def test_labels_show_their_shares(labels):
    figure = plots.scan(fftsge.Image(np.tile(labels, (3, 1))[..., None]), figure=Figure())
    _, shares = figure.axes
    heights = [bar.get_height() for bar in shares.patches] or shares.lines[0].get_ydata()
    np.testing.assert_allclose(heights, 100 * np.unique(labels, return_counts=True)[1] / len(labels))
    FigureCanvasAgg(figure).draw()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.scan(np.eye(3)), "fftsge.Image"),
        (lambda: plots.scan(fftsge.Image(np.eye(3)), [2, 1]), "rising"),
        (lambda: plots.scan(fftsge.Image(np.eye(3)), figure=plots.axes()), "Figure"),
        (lambda: plots.cell_slices(fftsge.generators.d4(12), origin="top"), "upper"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(fftsge.InputError, match=message):
        draw()
