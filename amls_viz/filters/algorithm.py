"""What makes a filter behave as VTK's own: inputs, errors, progress and abort."""

from typing import Any

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution
from amls_viz.core.runtime.parallel import Progress, tell

_PROGRESS_STEP = 0.002  # At most 500 events a run, as each may redraw a window.


class _Aborted(Exception):
    """Unwinds the work when VTK asks to stop."""


class Algorithm(VTKPythonAlgorithmBase):
    """Takes datasets and composite datasets; the output has the type of the first input."""

    _ROLES: tuple[str, ...] = ("samples",)
    """What each input port holds."""

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(nInputPorts=len(self._ROLES), nOutputPorts=1, outputType=output_type)
        self.notes: list[str] = []
        """Of the latest execution, as `Note` and `Caution`."""
        self._failure: BaseException | None = None
        self._watcher: Progress = None
        self._raises = False

    def SetInputData(self, data: Any) -> None:
        """Takes a VTK dataset as the first input, in place of `SetInputConnection`."""
        self._set_data(0, data)

    def GetInput(self) -> Any:
        """The dataset at the first input, or None."""
        return self._input(0)

    def GetOutput(self) -> Any:
        """The output, which `Update` or `Run` fills."""
        return self.GetOutputDataObject(0)

    def GetNotes(self) -> list[str]:
        """What the latest execution chose, passed over or found suspect."""
        notes = dict.fromkeys(self.notes)
        return [f"Warning: {note}" if isinstance(note, Caution) else note for note in notes]

    def Run(self, progress: Progress = None) -> Any:
        """Update and return the output, raising what `Update` would report as a VTK error.

        Args:
            progress: Called with a fraction from 0 to 1; whatever it raises stops the work.

        Returns:
            The output, as from `GetOutput`.
        """
        for port, role in enumerate(self._ROLES):
            optional = self.GetInputPortInformation(port).Get(vtkAlgorithm.INPUT_IS_OPTIONAL())
            if not optional and not self.GetNumberOfInputConnections(port):
                raise InputError(f"{type(self).__name__} has no {role}. Connect input {port}.")
        if self._failure is not None:
            self._failure = None
            self.Modified()
        self._watcher, self._raises = progress, True
        try:
            finished = self.GetExecutive().Update()
        finally:
            self._watcher, self._raises = None, False
        if self._failure is not None:
            raise self._failure
        if not finished:
            raise InputError(f"The pipeline above {type(self).__name__} failed. See VTK's error.")
        return self.GetOutput()

    def _execute(self, inputs: list[Any], output: Any) -> None:
        raise NotImplementedError

    def _progress(self, fraction: float) -> None:
        tell(self._watcher, fraction)
        if fraction >= self.GetProgress() + _PROGRESS_STEP:
            self.UpdateProgress(fraction)
        if self.CheckAbort():
            raise _Aborted

    def _input(self, port: int) -> Any:
        return self.GetInputDataObject(port, 0) if self.GetNumberOfInputConnections(port) else None

    def _set_data(self, port: int, data: Any) -> None:
        if data is not None and not isinstance(data, vtkDataObject):
            raise InputError(
                f"Received a {type(data).__name__} as the {self._ROLES[port]}, but a filter "
                "takes VTK datasets. Wrap points in a vtkPolyData, or give arrays to amls_viz.fit."
            )
        self.SetInputDataObject(port, data)

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        # Naming the composite type stops the executive from running once for each block.
        for kind in ("vtkDataObject", "vtkCompositeDataSet"):
            info.Append(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), kind)
        return 1

    def RequestDataObject(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        model, output = self._input(0), self.GetOutputData(outInfo, 0)
        fixed = self.OutputType != "vtkDataObject"
        if not fixed and (output is None or output.GetClassName() != model.GetClassName()):
            outInfo.GetInformationObject(0).Set(vtkDataObject.DATA_OBJECT(), model.NewInstance())
        return 1

    def RequestInformation(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        """The output has the time steps of all inputs."""
        infos = [port.GetInformationObject(0) for port in inInfo]
        for key in (Pipeline.TIME_STEPS(), Pipeline.TIME_RANGE()):
            times = sorted({t for info in infos if info and info.Has(key) for t in info.Get(key)})
            if times:
                times = times if key == Pipeline.TIME_STEPS() else [times[0], times[-1]]
                outInfo.GetInformationObject(0).Set(key, times, len(times))
        return 1

    def RequestUpdateExtent(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        """A field depends on all the samples, whichever piece of it is asked for."""
        for role, port in zip(self._ROLES, inInfo, strict=True):
            if role != "target" and (info := port.GetInformationObject(0)):
                info.Set(Pipeline.UPDATE_PIECE_NUMBER(), 0)
                info.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), 1)
                info.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
                info.Remove(Pipeline.UPDATE_EXTENT())
                if info.Has(Pipeline.WHOLE_EXTENT()):
                    info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        return 1

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        output = self.GetOutputData(outInfo, 0)
        self.notes, self._failure = [], None
        piece = outInfo.GetInformationObject(0).Get(Pipeline.UPDATE_PIECE_NUMBER())
        if piece > 0 and "target" not in self._ROLES:
            return 1  # The first piece holds everything.
        try:
            self._progress(0.0)
            self._execute([self._input(port) for port in range(len(self._ROLES))], output)
            self._progress(1.0)
        except _Aborted:
            output.Initialize()
        except BaseException as failure:  # VTK would print it, and go on as if all were well.
            output.Initialize()
            self._failure = failure
            if not self._raises:
                self._report(failure)
                return 0
        return 1

    def _report(self, failure: BaseException) -> None:
        """As vtkErrorMacro does: to the observers if there are any, else to the output window."""
        reason = str(failure) if isinstance(failure, InputError) else repr(failure)
        text = f"ERROR: In {__file__}, line 0\n{type(self).__name__} ({self.__this__}): {reason}\n"
        if self.HasObserver(vtkCommand.ErrorEvent):
            self.InvokeEvent(vtkCommand.ErrorEvent, text)
        elif self.GetGlobalWarningDisplay():
            vtkOutputWindow.GetInstance().DisplayErrorText(text)
