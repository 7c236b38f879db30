"""Brings samples into their target's CRS, and keeps what that says of heights true."""

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.spatial.crs import system_of
from amls_viz.io.crs import datum_warning
from amls_viz.io.heights import likely_heights, stated_heights, with_heights


def in_common_crs(
    source: io.Dataset, target: io.Dataset | None, uses_z: bool, notes: list[str]
) -> tuple[str | None, Floats]:
    """The output's CRS, and the samples' points in it: the source's own array if none moves."""
    if target is None or not (source.crs and target.crs):
        crs = (target and target.crs) or source.crs
        if crs and target is not None:
            text = "The {side} has no CRS, and is taken to be in {crs} too; {cure} says otherwise."
            side, cure = "target" if source.crs else "source", Use("crs", None, bool(source.crs))
            notes.append(Note("crs-assumed", text, side=side, crs=io.crs_name(crs), cure=cure))
        return crs, source.points
    own, crs, points = source.crs, target.crs, source.points
    if io.same_crs(own, crs):
        if system_of(crs).is_geocentric:
            return crs, points
    else:
        if system_of(crs).is_geocentric and points.shape[1] == 3:
            points = points * [1, 1, likely_heights(own).metres]
        points = io.reproject(points, own, crs)
        text = "The samples were reprojected from {own} to the target's {crs}."
        notes.append(Note("reprojected", text, own=io.crs_name(own), crs=io.crs_name(crs)))
        notes += filter(None, [datum_warning(source.points, own, crs)])
    if target.points.shape[1] == 2:
        return _with_the_samples_heights(crs, own, notes), points
    return crs, _in_the_targets_heights(points, own, crs, notes) if uses_z else points


def _with_the_samples_heights(crs: str, own: str, notes: list[str]) -> str:
    """A flat target has no z, so any heights in the result are the samples'."""
    ours, theirs = stated_heights(own), stated_heights(crs)
    if theirs is None:
        misleads = ours and not ours.in_unit_of(likely_heights(crs))
        return with_heights(crs, own) if misleads else crs
    if ours and ours.agree_with(theirs) and (ours.datum or not theirs.datum):
        return crs
    text = (
        "Heights stay the samples' own, in {ours}, and the output does not "
        "take the target's {theirs}."
    )
    notes.append(Note("own-heights", text, ours=likely_heights(own).name, theirs=theirs.name))
    return with_heights(crs, own)


def _in_the_targets_heights(points: Floats, own: str, crs: str, notes: list[str]) -> Floats:
    ours, theirs = likely_heights(own), likely_heights(crs)
    names = {"ours": ours.name, "theirs": theirs.name}
    if points.shape[1] == 3 and not ours.on_datum_of(theirs):
        text = (
            "The samples' heights are in {ours}, but the target's in {theirs}. "
            "No shift between these datums was made; convert one file first."
        )
        notes.append(Caution("height-datums", text, **names))
    if points.shape[1] == 2 or ours.in_unit_of(theirs) or system_of(crs).is_geocentric:
        return points
    if not (stated_heights(own) and stated_heights(crs)):
        text = (
            "The samples' z is in {ours}, and the target's in {theirs}. It is "
            "converted only if {cure} and {other} state both, as in EPSG:26915+6360."
        )
        uses = {"cure": Use("crs"), "other": Use("crs", of_target=True)}
        notes.append(Caution("height-units", text, **names, **uses))
        return points
    text = "The samples' z was converted from {ours} to the unit of {theirs}."
    notes.append(Note("heights-converted", text, **names))
    return points * [1, 1, ours.metres / theirs.metres]
