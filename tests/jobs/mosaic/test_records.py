"""What a tile leaves on disk."""

import numpy as np

from amls_viz.core.notes import Caution, Use, about, worded
from amls_viz.jobs.mosaic import records
from amls_viz.jobs.wording import as_flag


def test_a_note_comes_back_with_its_level_code_and_cure():
    cure = Use("max_distance", 5.0)
    note = Caution("gaps", "{span[1]:.1f} {{m}}: {cure}", span=np.array([1, 2.26]), cure=cure)
    tile = records.TileRecord(3, [0, 0], [records.FieldRecord(notes=[about("{f}", note)])], 2, 1)
    (found,) = records.loads(records.dumps(tile)).fields[0].notes
    assert (found.level, found.code, found.cure) == ("warning", "gaps", cure)
    assert worded(found, as_flag) == "{f}: 2.3 {m}: --max-distance 5"
