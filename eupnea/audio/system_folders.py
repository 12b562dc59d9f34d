"""The folders in which a system keeps deleted files, old copies and its own sounds."""

import os
import re
from fnmatch import translate
from pathlib import Path

_NAMES = {
    "Windows": (
        *("$RECYCLE.BIN", "RECYCLER", "RECYCLED", "System Volume Information", "FOUND.[0-9][0-9][0-9]", "$Extend"),
        *("$Windows.~*", "$SysReset", "$WinREAgent", "Config.Msi", "Windows.old", "WindowsImageBackup", "DfsrPrivate"),
        *("Program Files", "Program Files (x86)", "ProgramData"),
    ),
    "macOS": (
        *(".Trash", ".Trashes", ".Spotlight-V100", ".fseventsd", ".TemporaryItems", ".DocumentRevisions-V100"),
        *("Backups.backupdb", ".MobileBackups", "Network Trash Folder", "Temporary Items", "TheVolumeSettingsFolder"),
    ),
    "Linux and Android": (".Trash-*", "lost+found", "LOST.DIR", ".snapshots", ".zfs"),
    "Synology and Asustor": ("#recycle", "#snapshot", "@eaDir", "@tmp", "@sharesnap", "@SynologyDrive*"),
    "QNAP": ("@Recycle", "@Recently-Snapshot", "@Transcode", "@__thumb", ".@__thumb", "Network Recycle Bin*"),
    "Samba, NetApp and Buffalo": (".recycle", "Recycle Bin", "@GMT-*", ".snapshot", "~snapshot", "trashbox"),
    "Syncthing and Dropbox": (".stversions", ".dropbox.cache"),
}
_PATTERN = re.compile("|".join(translate(name) for names in _NAMES.values() for name in names), re.IGNORECASE)
#: A user's folder could have one of these names, so it must also hold what the system's does.
_KNOWN_BY_CONTENT = {"windows": "System32", "system": "Library/CoreServices", "timeshift": "snapshots"}


def is_system_folder(folder: Path) -> bool:
    if inside := _KNOWN_BY_CONTENT.get(folder.name.lower()):
        return os.path.isdir(folder / inside)  # noqa: PTH112 (Path's raises if it may not look)
    return _PATTERN.match(folder.name) is not None
