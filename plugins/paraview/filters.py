"""The four filters. Each hands its inputs to the filter of that kind in the child."""

import tempfile
from pathlib import Path
from typing import Any, ClassVar, Optional

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import VTK_DOUBLE, vtkOutputWindow, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ..launcher import INSTALLED, Cancelled, Failure, entered, run_child
from .blocks import leaves, pass_through, receive, send
from .panel import (
    ALONG_SURFACE,
    ANSWERS,
    ARRAY,
    BY_HAND,
    EVERY_ARRAY,
    FIT,
    LAYOUT,
    MAPPING,
    METHOD,
    NO_ARRAY,
    SAMPLES,
    exposed,
    option_label,
    setting_label,
)

paraview_plugin_name = "AMLS"
paraview_plugin_version = INSTALLED["version"]


class ChildFilter(VTKPythonAlgorithmBase):
    KIND = ""
    ROLES: tuple[str, ...] = ("samples",)
    """What each port holds. The output is like the last."""
    DEFAULTS: ClassVar[dict[str, Any]] = {}

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        VTKPythonAlgorithmBase.__init__(self, len(self.ROLES), "vtkDataObject", 1, output_type)
        self.values = dict(self.DEFAULTS)
        self.notes: list[tuple[str, str]] = []

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Append(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkDataSet")
        info.Append(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkCompositeDataSet")
        return 1

    def RequestDataObject(self, request: Any, inputs: Any, outputs: Any) -> int:
        like = self.GetInputData(inputs, len(self.ROLES) - 1, 0)
        if self.OutputType == "vtkDataObject" and type(vtkDataObject.GetData(outputs)) is not type(
            like
        ):
            outputs.GetInformationObject(0).Set(vtkDataObject.DATA_OBJECT(), like.NewInstance())
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        """Every input whole, whatever part of the output is wanted."""
        for info in (port.GetInformationObject(0) for port in inputs):
            info.Remove(Pipeline.UPDATE_EXTENT())
            if info.Has(Pipeline.WHOLE_EXTENT()):
                info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        output, self.notes = vtkDataObject.GetData(outputs), []
        try:
            with tempfile.TemporaryDirectory(prefix="amls-viz-") as folder:
                answer = self.ask("filter", Path(folder))
                self.shape(output, answer)
                receive(output, Path(folder), answer["arrays"])
        except Cancelled:
            output.Initialize()
            return 1
        except (Failure, OSError) as failure:
            # The pipeline would add a second, less helpful message if this returned 0.
            output.Initialize()
            vtkOutputWindow.GetInstance().DisplayErrorText(f"{type(self).__name__}: {failure}\n")
            return 1
        notes = vtkStringArray()
        notes.SetName("amls_notes")
        for note, level in self.notes:
            notes.InsertNextValue(note)
            if level == "warning":
                vtkOutputWindow.GetInstance().DisplayWarningText(f"{type(self).__name__}: {note}\n")
        output.GetFieldData().AddArray(notes)
        return 1

    def shape(self, output: Any, answer: dict[str, Any]) -> None:
        pass_through(self.GetInputDataObject(len(self.ROLES) - 1, 0), output)

    def ask(self, task: str, folder: Path) -> dict[str, Any]:
        job = {"task": task, "filter": self.KIND, "method": self.method(), **self.settings()}
        job.update(form=self.form(), labels=BY_HAND)
        with_arrays = bool(job["form"].get("covariates"))
        for port, role in enumerate(self.ROLES):
            job[role] = send(self.GetInputDataObject(port, 0), folder, role, with_arrays)
        return run_child("paraview", folder, job, self.watch, lambda *note: self.notes.append(note))

    def watch(self, fraction: float) -> None:
        self.SetProgressText(type(self).__name__)
        self.UpdateProgress(fraction)
        if self.CheckAbort() if hasattr(self, "CheckAbort") else self.GetAbortExecute():
            raise Cancelled

    def method(self) -> dict[str, Any]:
        name, method = list(INSTALLED["methods"].items())[self.values["Method"]]
        options = {
            option["name"]: self.values[option_label(name, option).replace(" ", "")]
            for option in method["options"]
        }
        return {"name": name, **options}

    def form(self) -> dict[str, Any]:
        """What the derived controls hold."""
        form = {}
        for setting in INSTALLED["settings"]:
            name = setting_label(setting).replace(" ", "")
            if name in self.values and setting["name"] not in BY_HAND:
                given = self.values[name]
                if isinstance(given, tuple):
                    given = (_chosen(given, NO_ARRAY) or [None])[-1]
                form[setting["name"]] = entered(setting, given)
        return form

    def settings(self) -> dict[str, Any]:
        """The array, and from the controls made by hand, what the child's filter is to `Set`."""
        values = self.values
        settings = {"Dimensions": values["Dimensions"] or None}
        if "AlongSurface" in values:
            settings["AlongSurface"] = (None, True, False)[values["AlongSurface"]]
        if "AxisScales" in values:
            scales = values["AxisScales"]
            settings["AxisScales"] = None if scales == (1, 1, 1) else scales
            limits = [values["LowestValue"] or None, values["HighestValue"] or None]
            settings["ValueBounds"] = limits if any(limits) else None
        if "Extrapolate" in values:
            settings["Outside"] = "extrapolate" if values["Extrapolate"] else "nan"
        array = _chosen(values["Array"], EVERY_ARRAY) if "Array" in values else None
        return {"array": array, "settings": settings}


def _chosen(selection: tuple[Any, ...], none: str) -> Optional[tuple[int, str]]:
    association, name = selection[-2:]
    return None if name in (None, "", none, NO_ARRAY) else (int(association or 0), name)


@exposed(
    "AMLS Approximate",
    ARRAY,
    *METHOD,
    *ANSWERS,
    *MAPPING,
    ALONG_SURFACE,
    *SAMPLES,
    *FIT,
    target=True,
)
class AMLSApproximate(ChildFilter):
    """Map scattered samples onto another dataset, with an error band. Input is the samples and
    Source the target, which gains NAME, NAME_error and vtkValidPointMask. Points far from the
    samples get NaN. To fill the NaN points of a partly known array, give one dataset as both.
    """

    KIND, ROLES = "ApproximateFilter", ("samples", "target")

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        """The layout is the target's, and so are the times unless the samples have some."""
        target, info = inputs[1].GetInformationObject(0), outputs.GetInformationObject(0)
        keys = [Pipeline.WHOLE_EXTENT(), vtkDataObject.ORIGIN(), vtkDataObject.SPACING()]
        keys.append(vtkDataObject.DIRECTION())
        if not info.Has(Pipeline.TIME_RANGE()):
            keys += [Pipeline.TIME_STEPS(), Pipeline.TIME_RANGE()]
        for key in keys:
            info.CopyEntry(target, key)
        vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, 1)
        return 1


@exposed("AMLS Grid", ARRAY, *LAYOUT, *SAMPLES, *METHOD, *ANSWERS, *FIT)
class AMLSGrid(ChildFilter):
    """Turn scattered samples into a raster or a volume, with an error band. A flat or
    terrain-like cloud gives a raster. The image has a point at the centre of each cell, with
    NAME, NAME_error and vtkValidPointMask.
    """

    KIND = "GridFilter"

    def __init__(self) -> None:
        ChildFilter.__init__(self, "vtkImageData")
        self.planned: Any = None
        self.layout = {"extent": (0, 0) * 3, "origin": (0.0,) * 3, "spacing": (1.0,) * 3}

    def settings(self) -> dict[str, Any]:
        job, bounds = ChildFilter.settings(self), self.values["Bounds"]
        job["settings"]["CellSize"] = self.values["CellSize"] or None
        if self.values["UseBounds"]:
            axes = self.values["Dimensions"] or (2 if bounds[4] == bounds[5] else 3)
            end = 4 if bounds[4] == bounds[5] else 2 * axes
            job["settings"].update(Dimensions=axes, Extent=bounds[0:end:2] + bounds[1:end:2])
        return job

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        """Writers and image filters need the layout this early, and it follows from the samples."""
        connection = self.GetInputConnection(0, 0)
        connection.GetProducer().Update(connection.GetIndex())
        stamps = [block.GetMTime() for block in leaves(self.GetInputDataObject(0, 0))]
        plan = stamps, [self.values[each.name] for each in (ARRAY, *SAMPLES, *LAYOUT)]
        if plan != self.planned:
            try:
                with tempfile.TemporaryDirectory(prefix="amls-viz-") as folder:
                    self.layout, self.planned = self.ask("layout", Path(folder)), plan
            except (Cancelled, Failure, OSError):
                self.planned = None  # RequestData meets the same fault, and reports it.
        self.announce()
        return 1

    def announce(self) -> None:
        info = self.GetOutputInformation(0)
        info.Remove(vtkDataObject.DIRECTION())
        info.Set(Pipeline.WHOLE_EXTENT(), self.layout["extent"], 6)
        info.Set(vtkDataObject.ORIGIN(), self.layout["origin"], 3)
        info.Set(vtkDataObject.SPACING(), self.layout["spacing"], 3)
        vtkDataObject.SetPointDataActiveScalarInfo(info, VTK_DOUBLE, 1)

    def shape(self, output: Any, answer: dict[str, Any]) -> None:
        if answer["layout"] != self.layout:  # Another time step has other bounds.
            self.layout, self.planned = answer["layout"], None
            self.announce()
            self.GetOutputInformation(0).Set(Pipeline.UPDATE_EXTENT(), self.layout["extent"], 6)
        output.SetExtent(self.layout["extent"])
        output.SetOrigin(self.layout["origin"])
        output.SetSpacing(self.layout["spacing"])


@exposed("AMLS Local Scales", *METHOD, ALONG_SURFACE, *SAMPLES)
class AMLSLocalScales(ChildFilter):
    """Add the local spacing of a cloud, a structured grid or a mesh, as local_scale. With the
    method Amls, its scales option chooses the estimator.
    """

    KIND = "LocalScalesFilter"


@exposed("AMLS Residuals", ARRAY, *METHOD, ALONG_SURFACE, *SAMPLES, *FIT)
class AMLSResiduals(ChildFilter):
    """Find samples that disagree with their neighbours. NAME_residual is what the other samples
    predict at a sample, minus its value.
    """

    KIND = "ResidualFilter"
