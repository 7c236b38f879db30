import pickle

from amls_viz import InputError
from amls_viz.core.notes import Caution, Note, Use, about, worded

GAPS = Caution(
    "gaps", "{name} has gaps; give {cure}.", name="a{0}--cell", cure=Use("max_distance", "auto")
)


def as_flag(use):
    return f"--{'target-' * use.of_target}{use.setting}"


def test_each_front_end_words_the_cure_and_leaves_users_text_alone():
    assert GAPS == "a{0}--cell has gaps; give max_distance='auto'."
    assert worded(GAPS, as_flag) == "a{0}--cell has gaps; give --max_distance."
    assert worded("plain {text}", as_flag) == "plain {text}"


def test_a_note_about_a_file_keeps_its_level_code_and_cure():
    note = about("{wells}.csv", GAPS).with_uses(lambda use: use._replace(of_target=True))
    assert (note.level, note.code, note.cure.value) == ("warning", "gaps", "auto")
    assert worded(note, as_flag) == "{wells}.csv: a{0}--cell has gaps; give --target-max_distance."


def test_an_error_carries_its_note_to_another_process():
    error = InputError(Note("no-x", "Name {cure}.", cure=Use("x")))
    assert worded(pickle.loads(pickle.dumps(error)).message, as_flag) == "Name --x."
