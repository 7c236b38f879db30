"""Run by pvpython. Writes what each filter gave to seen.json, for test_paraview.py to judge."""

import inspect
import json
import os
import sys
from pathlib import Path

from paraview import simple
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

inspect.getargspec = inspect.getfullargspec
simple.LoadPlugin(sys.argv[1])
amls, seen = vars(simple), {}
vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)


def described(data):
    if data.IsA("vtkMultiBlockDataSet"):
        return [described(data.GetBlock(index)) for index in range(data.GetNumberOfBlocks())]
    found = {"type": data.GetClassName(), "count": data.GetNumberOfPoints()}
    for title, arrays in (("points", data.GetPointData()), ("cells", data.GetCellData())):
        numeric = filter(None, map(arrays.GetArray, range(arrays.GetNumberOfArrays())))
        found[title] = {array.GetName(): vtk_to_numpy(array).tolist() for array in numeric}
    if notes := data.GetFieldData().GetAbstractArray("amls_notes"):
        found["notes"] = [notes.GetValue(index) for index in range(notes.GetNumberOfValues())]
    return found


def look(name, proxy, time=None):
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    proxy.UpdatePipeline(time)
    output = described(proxy.GetClientSideObject().GetOutputDataObject(0))
    seen[name] = {"output": output, "messages": window.GetOutput().strip()}


def children():
    return Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()


def abort_midway(name):
    proxy, running = amls["AMLSResiduals"](Input=samples), []

    def observe(algorithm, event):
        if 0 < algorithm.GetProgress() < 1 and not running:
            running.extend(set(children()) - before)
            algorithm.SetAbortExecute(1)

    before = set(children())
    proxy.GetClientSideObject().AddObserver("ProgressEvent", observe)
    look(name, proxy)
    seen[name].update(running=running, left=sorted(set(children()) - before))


samples, wall, box = map(simple.OpenDataFile, ("samples é.vtp", "wall.vtm", "box.vti"))
# No XML file could have held this name.
box = simple.Calculator(box, AttributeType="Cell Data", ResultArrayName="<b>é</b>", Function="c")
fixed = {"Method": "Multilevel", "MultilevelDamping": "0.01"}

grid = amls["AMLSGrid"](Input=samples, CellSize=0.125, ComputeGradient=1, HighestValue="0.5")
grid.UseBounds, grid.Bounds = 1, [0, 1, 0.25, 1, 0, 0]
simple.SaveData("grid.vti", grid)
look("grid", grid)
look("wall", amls["AMLSApproximate"](Input=wall, Source=wall, Method="Shepard"))
look("loads", amls["AMLSApproximate"](Input=samples, Source=box, Conserve=1, Extrapolate=1))
look("wall's input", wall)
look("scales", amls["AMLSLocalScales"](Input=box))
look("residuals", amls["AMLSResiduals"](Input=box, Array=["CELLS", "<b>é</b>"], **fixed))


def oddly_named(data):
    """Markup as the name of the coordinates, of an array and of a component."""
    copy, odd = data.NewInstance(), '<a> & "b"'
    copy.DeepCopy(data)
    (copy.GetPoints().GetData() if copy.IsA("vtkPointSet") else copy.GetXCoordinates()).SetName(odd)
    copy.GetPointData().GetArray("f").SetComponentName(0, odd)
    copy.GetPointData().GetArray("f").SetName(odd)
    source = simple.TrivialProducer()
    source.GetClientSideObject().SetOutput(copy)
    return source


for file in ("samples é.vtp", "box.vtr"):
    source = oddly_named(simple.servermanager.Fetch(simple.OpenDataFile(file)))
    look(f"markup in {file}", amls["AMLSResiduals"](Input=source, **fixed))

series = simple.OpenDataFile("series.pvd")
moving = amls["AMLSApproximate"](Input=series, Source=box, Weights=["POINTS", "w"], **fixed)
moving.Dimensions, moving.AxisScales, moving.Extrapolate = "X and Y", [1, 2, 1], 1
look("later", moving, 2.0)

look("bad option", amls["AMLSResiduals"](Input=samples, Method="Mls", MlsNeighbors="many"))
abort_midway("aborted")
for name, python in (("no interpreter", "/no/such/python"), ("failing child", "/usr/bin/python3")):
    os.environ["AMLS_VIZ_PYTHON"] = python
    look(name, amls["AMLSGrid"](Input=samples))
del os.environ["AMLS_VIZ_PYTHON"]

seen["properties"] = amls["AMLSResiduals"](Input=samples).ListProperties()
seen["menus"] = {
    name: simple.servermanager.ProxyManager()
    .GetProxyHints("filters", name)
    .FindNestedElementByName("ShowInMenu")
    .GetAttribute("category")
    for name in amls
    if name.startswith("AMLS")
}
Path("seen.json").write_text(json.dumps(seen))
vtkOutputWindow.SetInstance(window := vtkStringOutputWindow())
exec(Path("manual.py").read_text(), {"plugin": sys.argv[1]})
Path("printed.txt").write_text(window.GetOutput())
