"""Each export, read back by another program."""

import json
from contextlib import contextmanager

import ezdxf
import gmsh
import meshio
import numpy as np
import pytest
import trimesh
from scipy.integrate import simpson
from support import small_paper, two_guides

import femlens

# A solid core, two materials that touch, and one material in two rings that touch.
RINGS = [[0, 1.5, 2.5, 0], [1.5, 3, 4, 0.01], [4, 5, 2.5, 0], [5, 6.5, 2.5, 0]]
HORN = {"throat_radius_mm": 18, "length_mm": 6, "aperture_mm": 9, "rim_mm": 1}
DESIGN = two_guides(rings={"table": RINGS}, plates={"gap_mm": 3.4}, horn=HORN) | {"name": "50%%d \\U+0041 ^J\nlens"}
AREAS_MM2 = np.pi * np.array([1.5**2 + 6.5**2 - 4**2, 3**2 - 1.5**2])


def volumes_mm3(base_mm):
    return AREAS_MM2 * (3.4 - base_mm) + [np.pi * 6.5**2 * base_mm, 0]


@pytest.fixture(scope="module")
def result():
    return femlens.sweep(DESIGN, [28, 30])


@contextmanager
def solids_of(path):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        yield gmsh.model.occ.importShapes(str(path), highestDimOnly=False), gmsh.model.occ
    finally:
        gmsh.option.setString("Geometry.OCCTargetUnit", "")
        gmsh.finalize()


@pytest.mark.parametrize("base_mm", [0, 0.4])
def test_stl_is_watertight_and_true_to_size(tmp_path, base_mm):
    paths, notes = femlens.export(DESIGN, tmp_path, formats="stl", base_mm=base_mm)
    solids = [trimesh.load_mesh(path) for path in paths]
    assert all(solid.is_watertight and solid.is_winding_consistent for solid in solids)
    assert [solid.volume for solid in solids] == pytest.approx(volumes_mm3(base_mm), rel=2e-3)
    assert solids[0].bounds == pytest.approx(np.array([[-6.5, -6.5, -1.7], [6.5, 6.5, 1.7]]))
    assert any("base is not in the model" in note for note in notes) == bool(base_mm)


@pytest.mark.parametrize("base_mm", [0, 0.4])
def test_step_holds_the_rings_in_millimetres(tmp_path, base_mm, capfd):
    (path,), _ = femlens.export(DESIGN, tmp_path, formats=["step"], base_mm=base_mm)
    assert capfd.readouterr() == ("", "")
    assert "SI_UNIT(.MILLI.,.METRE.)" in path.read_text()
    with solids_of(path) as (_, kernel):
        masses = [kernel.getMass(*solid) for solid in kernel.getEntities(3)]
    assert (len(masses), sum(masses)) == (2 if base_mm else 3, pytest.approx(volumes_mm3(base_mm).sum()))


def test_whole_antenna_step(tmp_path):
    (path,), _ = femlens.export(DESIGN, tmp_path, formats="antenna")
    with solids_of(path) as (_, kernel):
        solids = [(kernel.getMass(*solid), kernel.getCenterOfMass(*solid)) for solid in kernel.getEntities(3)]
    feeds = DESIGN["feeds"]
    feed_mm3 = 3.4 * feeds["wall_mm"] * (2 * feeds["length_mm"] + feeds["width_mm"] + 2 * feeds["wall_mm"])
    plate_mm3 = np.pi * (24**2 + 2.8 * (18**2 + 18 * 24 + 24**2) / 3)
    assert [mass for mass, _ in solids[3:]] == pytest.approx([plate_mm3, plate_mm3, feed_mm3, feed_mm3])
    assert [np.angle(-complex(*centre[:2]), deg=True) for _, centre in solids[5:]] == pytest.approx(
        feeds["azimuths_deg"]
    )


def test_dxf_is_dimensioned(tmp_path):
    (path,), _ = femlens.export(DESIGN, tmp_path, formats="dxf", base_mm=0.4)
    drawing = ezdxf.readfile(path)
    sheet = drawing.modelspace()
    assert (drawing.units, drawing.audit().has_errors) == (ezdxf.units.MM, False)
    circles = {(circle.dxf.layer[-1], circle.dxf.radius) for circle in sheet.query("CIRCLE")}
    assert circles == {("1", 1.5), ("1", 4), ("1", 5), ("1", 6.5), ("2", 1.5), ("2", 3)}
    measured = [dimension.get_measurement() for dimension in sheet.query("DIMENSION")]
    assert measured == pytest.approx([1.5, 3, 4, 5, 6.5, 13, 3.4, 0.4])
    texts = [text.plain_text() for text in sheet.query("TEXT")]
    assert texts[0].startswith("50__d _U+0041 _J lens")
    assert "base is not in the model" in " ".join(texts)


def test_the_field_for_paraview_is_the_one_at_the_ports(result, tmp_path):
    (path,), _ = femlens.export(result, tmp_path, formats="vtu")
    mesh, feeds = meshio.read(path), DESIGN["feeds"]
    local = -(mesh.points[:, 0] + 1j * mesh.points[:, 1]) / np.exp(1j * np.radians(feeds["azimuths_deg"][1]))
    on_port = np.flatnonzero((np.abs(local.real - 13) < 1e-9) & (np.abs(local.imag) < 3.7))
    on_port = on_port[np.argsort(local.imag[on_port])]
    field = (mesh.point_data["beam1_E_real"] + 1j * mesh.point_data["beam1_E_imag"])[on_port]
    overlap = simpson(field * np.sqrt(2 / 7.2) * np.cos(np.pi * local.imag[on_port] / 7.2), x=local.imag[on_port])
    assert overlap == pytest.approx(result.s_matrix[1, 1, 0], abs=1e-3)
    assert set(mesh.cell_data["permittivity"][0].round(9)) == {1, 2.5, 4}


def radiated_watts(volts, theta_deg):
    """For (θ, φ, four parts), with φ from 0 to 360 inclusive."""
    density = (volts[:, :-1] ** 2).sum(axis=2).mean(axis=1) / (2 * 376.730313668)
    return 2 * np.pi * simpson(density * np.sin(np.radians(theta_deg)), x=np.radians(theta_deg))


def test_far_field_sources_integrate_to_the_radiated_power(result, tmp_path):
    femlens.export(result, tmp_path, formats="ffd,ffs")
    efficiency = result.summary["metrics"][1]["beams"][1]["efficiency"]
    head, *blocks = (tmp_path / "beam2.ffd").read_text().split("Frequency ")
    *grid, _, count = head.split()
    assert ([int(word) for word in grid[:2] + grid[3:5]], count) == ([0, 180, 0, 360], "2")
    hertz, *numbers = blocks[1].split()
    volts = np.array(numbers, dtype=float).reshape(int(grid[2]), int(grid[5]), 4)
    theta_deg, phi_deg = np.linspace(0, 180, len(volts)), np.linspace(0, 360, volts.shape[1])
    assert (float(hertz), radiated_watts(volts, theta_deg)) == pytest.approx((30e9, efficiency), rel=1e-3)
    at_beam = (volts[len(volts) // 2, phi_deg == 35] ** 2).sum() * 2 * np.pi / 376.730313668
    assert 10 * np.log10(at_beam) == pytest.approx(result.gain_dbi[1, 1, result.azimuth_deg == 35].item(), abs=1e-3)

    sections = [part.partition("\n")[2].split() for part in (tmp_path / "beam2.ffs").read_text().split("//")[2:]]
    assert sections[:3] == [["3.0"], ["Farfield"], ["2"]]
    radiated, accepted, stimulated, hertz = map(float, sections[6][4:])
    assert (radiated, stimulated, hertz) == pytest.approx((efficiency, 1, 30e9))
    assert radiated < accepted < 1
    rows = np.array(sections[-1], dtype=float).reshape(*map(int, sections[-2]), 6)
    assert (rows[:, 0, 0].tolist(), rows[0, :, 1].tolist()) == (phi_deg.tolist(), theta_deg.tolist())
    assert rows[..., 2:].swapaxes(0, 1) == pytest.approx(volts)


def test_left_to_itself_it_exports_what_applies_and_says_why_not_the_rest(tmp_path):
    paths, notes = femlens.export(small_paper(), tmp_path)
    assert [path.name for path in paths] == ["rings.dxf", "rings.step", "rings.stl", "antenna.step"]
    assert [note.split(":")[0] for note in notes[1:]] == ["No vtu", "No ffd, ffs"]
    assert json.dumps(notes).count("endless") == 2


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        (small_paper(), {"formats": "ffd"}, r"needs a \[horn\]"),
        (small_paper(), {"formats": "stp"}, r"Did you mean step\?"),
        (small_paper(), {"base_mm": 3.4}, "less than the height"),
        (small_paper(plates=None), {"formats": "stl"}, "height is not known"),
        (small_paper(rings=None), {}, "nothing can be exported. a smooth lens"),
    ],
)
def test_refused_with_the_reason(tmp_path, design, arguments, message):
    with pytest.raises(femlens.InputError, match=message):
        femlens.export(design, tmp_path, **arguments)
    assert not list(tmp_path.iterdir())
