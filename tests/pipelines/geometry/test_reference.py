"""Captures rendered elsewhere, and real ones."""

import itertools
import json

import numpy as np
import pytest

import gaugelens
from benchmarks import washers
from tests.scenes import values
from vision.shapes.circle import geometric_circle

pytestmark = pytest.mark.reference

# RMS limits on clean and on dirty captures: pixels, but minutes for the angle and ppm for the pixel size.
LIMITS = {
    "bundle": {"width": (0.005, 0.03)},
    "gauge": {"width": (0.02, 0.1), "length": (0.2, 0.4)},
    "vnotch": {"angle": (0.15, 0.3), "radius": (0.015, 0.04), "depth": (0.015, 0.05)},
    "unotch": {"radius": (0.01, 0.04), "depth": (0.015, 0.05)},
    "template": {"angle": (0.3, 0.6), "radius": (0.04, 0.1), "depth": (0.03, 0.06)},
    "arc": {"radius": (0.03, 0.1)},
    "scale": {"pixel_size": (20, 50)},
}


@pytest.mark.parametrize("subject", LIMITS)
def test_rendered_captures_meet_their_limits(reference, cli, subject):
    folder, errors = reference / "captures" / subject, {}
    for case in json.loads((folder / "truth.json").read_bytes()):
        command, *flags = case["args"]
        found = json.loads(cli(command, folder / case["file"], *flags, "--json").stdout)["features"]
        for truth, feature in zip(case["features"], [f for f in found if f["kind"] != "graduation"], strict=True):
            assert feature["kind"] == truth["kind"]
            for name in LIMITS[subject].keys() & truth.keys():
                unit = {"angle": 1 / 60, "pixel_size": truth[name] / 1e6}.get(name, case["pixel_mm"])
                error = (feature["quantities"][name]["value"] - truth[name]) / unit
                errors.setdefault((name, case["condition"] != "clean"), []).append(error)
    for (name, dirty), found in errors.items():
        assert np.sqrt(np.mean(np.square(found))) <= LIMITS[subject][name][dirty], name


def test_washers_have_two_circles_and_scatter_no_more_than_with_scikit_image(reference):
    folder = reference / "real" / "washers"
    paths = sorted(folder.glob("*.bmp"))
    ours = [washers.ours(path) for path in paths]
    assert [len(diameters) for diameters in ours] == [2] * 12
    assert (
        washers.scatter_um(ours, folder) < 1.1 * washers.scatter_um([washers.peers(p) for p in paths], folder)
    ).all()


def test_leeds_bundles_are_near_nominal_and_the_finest_get_no_number(reference):
    result = gaugelens.measure("linepair", reference / "real" / "linepair" / "leeds_tor.png", pixel_size="0.2588mm")
    assert sorted(values(result, "density")) == pytest.approx(
        [0.5, 0.56, 0.63, 0.71, 0.8, 0.9, 1.0, 1.12, 1.25], rel=0.04
    )
    assert {feature.lines for feature in result.features if feature.quantities} == {5}
    assert "unresolved" in {notice.code for notice in result.warnings}


@pytest.mark.parametrize(("name", "least_pairs"), [("finch_sharp.png", 6), ("umk_float32.tif", 7)])
def test_usaf_pitches_fall_by_the_sixth_root_of_two(reference, name, least_pairs):
    bundles = [
        f
        for f in gaugelens.measure("linepair", reference / "real" / "usaf" / name, pixel_size="1mm").features
        if f.quantities
    ]
    assert {bundle.lines for bundle in bundles} == {3}
    steps = []
    for direction in (1, 2):
        pitches = sorted(bundle.quantities["pitch"].value for bundle in bundles if bundle.direction == direction)
        steps += [np.log2(coarse / fine) * 6 for fine, coarse in itertools.pairwise(pitches)]
    neighbours = [step for step in steps if 0.5 < step < 1.5]
    assert len(neighbours) >= least_pairs
    assert 2 ** (np.array(neighbours) / 6) == pytest.approx(2 ** (1 / 6), rel=0.03)


@pytest.mark.parametrize("number", range(1, 31))
def test_nist_circles(reference, number):
    stem = reference / "real" / "nist" / "Circle2d" / f"cir2d{number}"
    points, fit = np.loadtxt(stem.with_suffix(".ds"), skiprows=1), np.loadtxt(stem.with_suffix(".fit"))
    x, y = np.flatnonzero(np.abs(fit[3:6]) < 0.5)
    circle = geometric_circle(points[:, x] + 1j * points[:, y])
    assert [circle.centre.real, circle.centre.imag, 2 * circle.radius] == pytest.approx(
        [fit[x], fit[y], fit[6]], abs=1e-7, rel=0
    )
