"""Finds the files that the build puts beside the back ends."""

from pathlib import Path


def installed_file(name: str) -> Path:
    """Inside a clone, Python imports the sources, and the built file is in the installed copy."""
    beside = Path(__file__).with_name(name)
    if beside.exists():
        return beside
    from importlib import metadata

    for distribution in metadata.distributions(name="gsdec-gpu"):
        if (path := Path(str(distribution.locate_file(f"gsdec_gpu/backends/{name}")))).exists():
            return path
    return beside


def kernels_folder() -> Path:
    packaged = Path(__file__).with_name("kernels")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "kernels"
