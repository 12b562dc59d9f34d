import shutil

from tests.conftest import folder_from


def copy_of(release, parent, *left_out):
    """A writable copy of what a release stored."""
    released = folder_from("EUPNEA_RELEASED", "the folder of what earlier releases stored")
    others = shutil.ignore_patterns(*left_out)
    copy = shutil.copytree(released / release, parent / release, ignore=others, copy_function=shutil.copyfile)
    for folder in (copy, *copy.rglob("*/")):
        folder.chmod(0o755)
    return copy
