"""Reading a matrix file as a config would, with its notices on standard output."""

from pathlib import Path

from gradcode_cli.inputs.matrix_files import load_code
from gradcode_cli.maths.codes import CODES


def read_matrix(name, workers="columns", **more):
    choice = CODES.choose("file", {"path": str(name), "workers": workers, **more})
    return load_code(choice, Path(), print).entry.draw().dense()
