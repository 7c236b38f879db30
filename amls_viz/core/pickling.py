"""A field as plain state, which names no class: its inputs, its resolved method, and its notes.

Loading fits again, so private classes are free to change. Raise `VERSION` when state gains
something that an older version cannot read, and keep reading the versions before it.
"""

from importlib import import_module
from typing import Any

from amls_viz.core.domains.base import Domain
from amls_viz.core.errors import InputError
from amls_viz.core.inputs import Inputs
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.core.report import Facts, as_note

VERSION = 2

State = dict[str, Any]


def check_version(state: State) -> None:
    if state["version"] > VERSION:
        raise InputError(
            f"The field was pickled in format {state['version']}, but this amls-viz reads formats "
            f"up to {VERSION}. Upgrade amls-viz."
        )


def inputs_to_state(inputs: Inputs) -> State:
    own: Any = inputs.domain.__getstate__() or {}
    domain = {"name": type(inputs.domain).__name__.lower(), **own}
    plain = {"domain": domain, "recovered": [*map(inputs_to_state, inputs.recovered)]}
    return {name: value for name, value in (vars(inputs) | plain).items() if value is not None}


def inputs_from_state(state: State) -> Inputs:
    recovered = tuple(map(inputs_from_state, state.get("recovered", ())))
    made: State = {"domain": _domain(**state["domain"]), "recovered": recovered}
    return Inputs(**state | made)


def _domain(name: str, **state: Any) -> Domain:
    kind = getattr(import_module(f"amls_viz.core.domains.{name}"), name.title())
    domain: Domain = kind.__new__(kind)
    # A surface is stored as cleaned or triangulated, which must not be done twice.
    getattr(kind, "__setstate__", lambda made, given: kind.__init__(made, **given))(domain, state)
    return domain


def facts_to_state(facts: Facts) -> State:
    """What fitting again cannot tell: the counts are left out."""
    notes = [*map(_plain, facts["notes"])]
    return {"tried": facts["tried"], "notes": notes, "warnings": [*map(_plain, facts["warnings"])]}


def facts_from_state(state: State, refitted: Facts) -> Facts:
    notes = tuple(as_note(Note, _restored(note)) for note in state["notes"])
    warnings = tuple(as_note(Caution, _restored(warning)) for warning in state["warnings"])
    return {**refitted, "tried": state["tried"], "notes": notes, "warnings": warnings}


def _plain(value: Any) -> Any:
    """A note, or one of its values."""
    if isinstance(value, Note):
        values = {name: _plain(inner) for name, inner in value.values.items()}
        return {"note": (value.level, value.code, value.template, values)}
    return {"use": tuple(value)} if isinstance(value, Use) else value


def _restored(value: Any) -> Any:
    match value:
        case {"note": (level, code, template, values)}:
            kind = Caution if level == Caution.level else Note
            return kind(code, template, **{name: _restored(v) for name, v in values.items()})
        case {"use": use}:
            return Use(*use)
    return value
