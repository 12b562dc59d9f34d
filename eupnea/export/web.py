"""The bundle's page for a phone's browser: its files, its runtime, and a server to try it on."""

import json
import logging
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar

from eupnea.errors import EupneaError

RUNTIME_VERSION = "1.31.1"
_RUNTIME_URL = f"https://cdn.jsdelivr.net/npm/onnxruntime-web@{RUNTIME_VERSION}/dist/"
_RUNTIME_FILES = ("ort.wasm.bundle.min.mjs", "ort-wasm-simd-threaded.wasm")
#: In the bundle the module ends in .js, since stock nginx does not serve .mjs as JavaScript.
_COPIES = tuple(f"runtime/{name.replace('.mjs', '.js')}" for name in _RUNTIME_FILES)


def page_files() -> dict[str, bytes]:
    folder = Path(__file__).with_name("page")
    return {path.name: path.read_bytes() for path in sorted(folder.glob("[!.]*"))}


def describe_runtime(copied: bool) -> dict[str, str]:
    module = f"./{_COPIES[0]}" if copied else _RUNTIME_URL + _RUNTIME_FILES[0]
    return {"package": "onnxruntime-web", "version": RUNTIME_VERSION, "module": module}


def runtime_files(folder: Path) -> dict[str, bytes]:
    """`folder` is the npm package, or the folder in which it was installed."""
    places = (folder / "node_modules" / "onnxruntime-web", folder / "onnxruntime-web", folder)
    package = next((place for place in places if (place / "dist" / _RUNTIME_FILES[0]).exists()), None)
    advice = f"run: npm install --prefix {folder} onnxruntime-web@{RUNTIME_VERSION}"
    if package is None:
        raise EupneaError(f"{folder}: holds no onnxruntime-web; {advice}")
    try:
        version = json.loads((package / "package.json").read_bytes())["version"]
    except (ValueError, KeyError) as error:
        raise EupneaError(f"{package / 'package.json'}: damaged; {advice}") from error
    if version != RUNTIME_VERSION:
        raise EupneaError(f"{package}: is version {version}, and the page needs {RUNTIME_VERSION}; {advice}")
    return {copy: (package / "dist" / name).read_bytes() for copy, name in zip(_COPIES, _RUNTIME_FILES, strict=True)}


def kept_runtime(bundle: Path, manifest: dict[str, Any]) -> dict[str, bytes]:
    """The runtime that an earlier export, with this manifest, copied into the bundle: its page must stay offline."""
    listed = manifest.get("files", {})
    names = _COPIES if _COPIES[0] in listed else tuple(f"runtime/{name}" for name in _RUNTIME_FILES)  # as of 0.1.0
    if names[0] not in listed:
        return {}
    version = manifest.get("web_runtime", {}).get("version")
    whole = all((bundle / name).is_file() for name in names)
    if whole and version == RUNTIME_VERSION:
        logging.getLogger("eupnea").info("Kept the runtime in %s, so the page still works offline.", bundle)
        return {copy: (bundle / name).read_bytes() for copy, name in zip(_COPIES, names, strict=True)}
    cause = f"is version {version}, and the page needs {RUNTIME_VERSION}" if whole else "is missing"
    logging.getLogger("eupnea").warning(
        "%s: %s. The page now loads it from jsDelivr; give --runtime to work offline.", bundle / "runtime", cause
    )
    return {}


class _Handler(SimpleHTTPRequestHandler):
    # Browsers refuse a module of another type, and Windows' registry often gives one.
    extensions_map: ClassVar = {  # type: ignore[misc]
        ".js": "text/javascript",
        ".mjs": "text/javascript",
        ".wasm": "application/wasm",
    }

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # or a new export would meet the old model
        super().end_headers()

    def log_message(self, format: str, *arguments: Any) -> None:
        """Quiet."""


def open_server(bundle: Path, port: int) -> ThreadingHTTPServer:
    """On this computer only. Port 0 picks a free one."""
    if not (bundle / "manifest.json").is_file():
        raise EupneaError(f"{bundle}: not a bundle; write one with eupnea export --out {bundle}")
    try:
        return ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(bundle)))
    except (OSError, OverflowError) as error:
        raise EupneaError(f"port {port}: cannot be used ({error}); choose another with --port") from error
