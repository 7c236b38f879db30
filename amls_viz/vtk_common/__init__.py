"""What the files and the filters both need to know of a VTK dataset."""
