"""Loads and counts that keep their total, from the command line and through the filter."""

import numpy as np
import pytest
import pyvista as pv

import amls_viz as av
from amls_viz.cli import main


@pytest.fixture
def meshes():
    fine, coarse = pv.Icosphere(nsub=3), pv.Sphere(radius=1, theta_resolution=14, phi_resolution=11)
    fine.clear_data()
    fine["force"] = np.random.default_rng(0).normal(1, 1, (fine.n_points, 3))
    return fine, coarse


def moment(mesh):
    return np.cross(np.float64(mesh.points), mesh["force"]).sum(axis=0)


def test_map_keeps_force_and_moment_between_meshes(meshes, tmp_path):
    paths = [str(tmp_path / name) for name in ("fine.vtp", "coarse.vtp", "out.vtp")]
    for mesh, path in zip(meshes, paths, strict=False):
        mesh.save(path)
    assert main(["map", *paths, "--field", "force", "--conserve"]) == 0
    moved = pv.read(paths[2])
    np.testing.assert_allclose(moved["force"].sum(axis=0), meshes[0]["force"].sum(axis=0), 1e-9)
    np.testing.assert_allclose(moment(moved), moment(meshes[0]), atol=1e-8)
    assert "force_error" not in moved.array_names


def test_moved_loads_have_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr("amls_viz.scene.opengl.can_draw", lambda: False)  # The quicker picture.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("x,y,people\n1,1,8\n2,1,3\n1,2,5\n")
    (tmp_path / "b.csv").write_text("x,y\n0,0\n4,0\n0,4\n")
    assert main(["map", "a.csv", "b.csv", "c.csv", "--conserve", "--png", "c.png"]) == 0
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_the_accessor_does_the_same_and_refuses_what_would_change_a_load(meshes):
    fine, coarse = meshes
    moved = coarse.amls.approximate(fine, "force", conserve=True)
    np.testing.assert_allclose(moved["force"].sum(axis=0), fine["force"].sum(axis=0), 1e-9)
    with pytest.raises(av.InputError, match="bounds"):
        coarse.amls.approximate(fine, "force", conserve=True, bounds=(0, 1))
    with pytest.raises(av.InputError, match="cannot go with exceeds"):
        coarse.amls.approximate(fine, "force", conserve=True, exceeds=[1])


def test_counts_go_to_the_corners_around_them_and_none_is_lost(tmp_path, capsys):
    paths = [tmp_path / name for name in ("homes.csv", "nodes.csv", "out.csv")]
    paths[0].write_text("x,y,people\n1,1,8\n4,0,3\n2,1,\n900,0,5\n")
    paths[1].write_text("x,y\n0,0\n4,0\n0,4\n")
    words = ["map", *map(str, paths), "--conserve"]
    assert main(words) != 0
    assert "--outside" in capsys.readouterr().err
    assert not paths[2].exists()
    assert main([*words, "--outside", "extrapolate"]) == 0
    found = np.genfromtxt(paths[2], delimiter=",", names=True)["people"]
    np.testing.assert_allclose(found, [4, 2 + 3 + 5, 2])
