"""The analysis as one ES module without DOM, joined from the files in `module/`."""

import json
import re
from pathlib import Path

from eupnea.core.version import __version__

_PUBLIC = "Analyzer, MixedBundleError, Monitor"


def module_files() -> dict[str, bytes]:
    folder = Path(__file__).with_name("module")
    # No file uses another's names while it loads, so their order does not matter.
    joined = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("*.js")))
    code = re.sub(r"^import .*\n|^export ", "", joined, flags=re.MULTILINE)
    about = f"// Eupnea {__version__}. A research tool, not a medical device.\n\n"
    # No `exports`, so that the manifest and the graphs can be reached by the package's name too.
    package = {"name": "eupnea-bundle", "version": __version__, "private": True, "license": "MIT", "type": "module"}
    package |= {"main": "eupnea.js", "types": "eupnea.d.ts", "files": ["eupnea.*", "manifest.json", "*.onnx", "*.ort"]}
    return {
        "eupnea.js": f"{about}{code}\nexport {{ {_PUBLIC} }};\n".encode(),
        "eupnea.d.ts": (folder / "eupnea.d.ts").read_bytes(),
        "package.json": json.dumps(package, indent=1).encode(),
    }
