"""Writes the migration for a change to models.py: `python -m eupnea.clinic.migrations [makemigrations' options]`."""

import sys
import tempfile
from pathlib import Path

from django.core.management import call_command

from eupnea.clinic.hosting.folder import Folder
from eupnea.clinic.hosting.start import start_django

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Folder(Path(scratch))
        start_django(folder, folder.read_config())
        call_command("makemigrations", "clinic", "--no-header", *sys.argv[1:], skip_checks=True)
