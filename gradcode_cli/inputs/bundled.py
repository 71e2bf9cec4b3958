"""The configs that ship with gradcode, for someone who has only the installed package."""

from pathlib import Path

from ..base import values
from ..base.errors import InputError, unknown
from ..base.files import writing

_PACKAGE = Path(__file__).parents[1]


def bundled() -> dict[str, Path]:
    """A wheel holds a copy of `configs/`. An editable install reads the checkout's own."""
    folder = (
        _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def write_here(name: str) -> Path:
    known, stem = bundled(), values.plain_name(name).removesuffix(".yaml")
    if stem not in known:
        raise unknown("bundled config", name, known)
    target = Path(f"{stem}.yaml")
    with writing(target):
        try:
            with target.open("xb") as file:
                file.write(known[stem].read_bytes())
        except FileExistsError:
            raise InputError(
                f"{target} already exists, and was left untouched. Move it, or use another folder."
            ) from None
    return target
