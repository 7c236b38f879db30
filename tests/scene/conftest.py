import numpy as np
import pytest
import pyvista as pv

from amls_viz import jobs


@pytest.fixture
def fitted(tmp_path):
    """The result of a job on points, or on a mesh, whose field "f" has these values."""

    def fit(where, values, onto_itself=False, **options):
        data = where if isinstance(where, pv.DataSet) else None
        data = data or pv.PolyData(np.pad(where, ((0, 0), (0, 3 - where.shape[1]))))
        data["f"] = values
        path = tmp_path / ("samples.vtp" if isinstance(data, pv.PolyData) else "samples.vts")
        data.save(path)
        source = jobs.Source(path)
        target = source if onto_itself else None
        options = {"method": "multilevel", **options}
        return jobs.run(jobs.Recipe(source, ("f",), target, **options))

    return fit
