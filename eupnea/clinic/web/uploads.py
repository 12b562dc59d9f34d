"""An upload on the disk. Django's own file is deleted as it is closed, and Windows cannot rename an open one."""

import os
import tempfile
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler, TemporaryFileUploadHandler


class Upload(UploadedFile):
    def __init__(self, name: str | None) -> None:
        super().__init__(None, name)  # refuses a bad name before there is a file to leave behind
        descriptor, self._path = tempfile.mkstemp(".upload", dir=settings.FILE_UPLOAD_TEMP_DIR)
        self.file = os.fdopen(descriptor, "w+b")

    def temporary_file_path(self) -> str:
        return self._path

    def let_go(self) -> Path:
        """Closes it, so that it can be moved. If it is not, it is deleted with the request."""
        self.file.close()
        return Path(self._path)

    def close(self) -> None:
        try:
            self.file.close()
        finally:
            Path(self._path).unlink(missing_ok=True)


class UploadHandler(TemporaryFileUploadHandler):
    def new_file(self, *arguments: Any, **options: Any) -> None:
        FileUploadHandler.new_file(self, *arguments, **options)
        self.file = Upload(self.file_name)
