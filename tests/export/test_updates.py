"""A bundle is whole or refused: in the page's updates, in the module, and in Python."""

import json
import shutil
import subprocess
from functools import partial
from http.server import ThreadingHTTPServer
from pathlib import Path

import pytest

from eupnea import EupneaError, analyze
from eupnea.export import web
from eupnea.export.bundle import export_bundle
from eupnea.export.manifest import sha256
from tests.conftest import UNOPTIMISED, folder_from
from tests.export.test_page import choose, serving
from tests.sounds import RATE, breathing, write

RUNTIME = "EUPNEA_WEB_RUNTIME", "the folder where npm installed onnxruntime-web"
RELEASED = "EUPNEA_RELEASED", "the folder of what earlier releases stored"
CACHED = "async () => (await caches.keys()).length"


@pytest.fixture(scope="module")
def exports(shipped_bundle, tmp_path_factory):
    """Two that differ in their sample rate, so that a mix of them would give a wrong rate."""
    pytest.importorskip("onnx")
    folder = tmp_path_factory.mktemp("exports")
    shutil.copytree(shipped_bundle, folder / "old")
    export_bundle([], folder / "new", sample_rate=16000)
    return folder / "old", folder / "new"


def with_runtime(bundle, to):
    """The bundle, with the runtime beside it and in its manifest."""
    files = web.runtime_files(folder_from(*RUNTIME))
    shutil.copytree(bundle, to, copy_function=shutil.copyfile).chmod(0o755)
    manifest = json.loads((to / "manifest.json").read_text()) | {"web_runtime": web.describe_runtime(True)}
    (to / "runtime").mkdir()
    for name, content in files.items():
        (to / name).write_bytes(content)
        manifest["files"][name] = sha256(content)
    (to / "manifest.json").write_text(json.dumps(manifest))
    return to


class Host:
    """Serves `folder`. The connection breaks on each file in `cut`, and on all of them when `cut` is None."""

    def __init__(self, folder):
        self.folder, self.cut, host = folder, set(), self

        class Handler(web._Handler):
            def do_GET(self):
                self.directory = str(host.folder)
                if host.cut is not None and (self.path.lstrip("/") or "index.html") not in host.cut:
                    super().do_GET()

            def send_head(self):
                del self.headers["If-Modified-Since"]  # the two exports' files have about the same time
                return super().send_head()

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=str(folder)))


def sample_rate_in(page):
    return page.evaluate("async () => (await (await fetch('manifest.json')).json()).sample_rate")


def test_an_update_that_is_cut_off_at_any_file_leaves_the_old_export_whole(chromium, exports, tmp_path):
    old, new = (with_runtime(bundle, tmp_path / bundle.name) for bundle in exports)
    changed = json.loads((new / "manifest.json").read_text())
    own = [path.name for path in sorted(new.glob("*.*")) if path.suffix in (".js", ".html", ".onnx")]
    for name in (name for name in own if not name.endswith(".onnx")):  # as if a new release had changed them all
        (new / name).write_bytes(content := (new / name).read_bytes() + b"\n")
        changed["files"][name] = sha256(content)
    shutil.copyfile(old / "offline.js", new / "offline.js")
    changed["files"]["offline.js"] = json.loads((old / "manifest.json").read_text())["files"]["offline.js"]
    own.remove("offline.js")
    (new / "manifest.json").write_text(json.dumps(changed))
    host, path = Host(old), write(tmp_path / "a.wav", breathing(30, 12))
    with serving(host.server) as address, chromium(address) as page:
        page.wait_for_function("navigator.serviceWorker.controller")
        host.folder = new
        for name in ("manifest.json", *own):
            page.evaluate(
                "async () => { for (const name of (await caches.keys()).slice(1)) await caches.delete(name); }"
            )
            host.cut = {name}
            page.goto(f"{address}icon.svg")  # any visit tries the update, and this one loads no models
            assert sample_rate_in(page) == 8000, name
        page.goto(address)
        assert choose(page, path)["rate_bpm"] == pytest.approx(30, abs=1) and name in page.inner_text("#update")
        host.cut = set()
        page.goto(f"{address}icon.svg")
        host.cut = None
        page.goto(address)
        assert choose(page, path)["rate_bpm"] == pytest.approx(30, abs=1) and not page.inner_text("#update")
        assert (sample_rate_in(page), page.evaluate(CACHED)) == (16000, 1)


def test_an_update_from_the_page_of_0_2_0_is_refused_until_it_is_whole(chromium, exports, tmp_path):
    old = with_runtime(folder_from(*RELEASED) / "0.2.0/bundle", tmp_path / "old")
    host, path = Host(old), write(tmp_path / "a.wav", breathing(30, 12))
    with serving(host.server) as address, chromium(address) as page:
        page.wait_for_function("navigator.serviceWorker.controller")
        host.folder = with_runtime(exports[0], tmp_path / "new")
        for cut in ({"eupnea.js", "breath.onnx"}, {"breath.onnx"}):
            host.cut = cut
            page.goto(address)
            page.wait_for_selector("#message:has-text('does not belong')")
            assert page.is_disabled("#record")
        host.cut = set()
        page.goto(address)
        page.evaluate("async () => void (await (await navigator.serviceWorker.ready).update())")
        while page.evaluate("() => caches.has(`eupnea ${location.href}`)"):
            page.wait_for_timeout(100)
        host.cut = None
        page.goto(address)
        assert choose(page, path)["rate_bpm"] == pytest.approx(30, abs=1) and sample_rate_in(page) == 8000


@pytest.mark.slow
def test_the_module_refuses_another_exports_graph_by_its_bytes_and_by_its_path(exports):
    if not shutil.which("node"):
        pytest.skip("no Node on PATH")
    other_weights = folder_from(*RELEASED) / "0.1.0/bundle"
    script = Path(__file__).with_name("open_module.mjs")
    done = subprocess.run(
        ["node", UNOPTIMISED, script, folder_from(*RUNTIME), *exports, other_weights], capture_output=True, text=True
    )
    assert done.stdout.split() == ["opened"] * 2 + ["MixedBundleError"] * 4, done.stderr


def test_python_refuses_a_mixed_or_partial_bundle(exports, tmp_path):
    bundle = shutil.copytree(exports[0], tmp_path / "bundle")
    shutil.copyfile(exports[1] / "wheeze.onnx", bundle / "wheeze.onnx")
    with pytest.raises(EupneaError, match=r"wheeze\.onnx: is not the one that its manifest lists"):
        analyze(breathing(), RATE, model=bundle)
    (bundle / "wheeze.onnx").unlink()
    with pytest.raises(EupneaError, match=r"wheeze\.onnx: is missing"):
        analyze(breathing(), RATE, model=bundle)
    (bundle / "manifest.json").write_text('{"eupnea": "0.2')
    with pytest.raises(EupneaError, match=r"manifest\.json: is damaged"):
        analyze(breathing(), RATE, model=bundle)


@pytest.mark.slow
def test_the_bundle_installs_as_a_package_whose_types_cover_a_result(exports, tmp_path):
    runtime = folder_from(*RUNTIME).resolve() / "node_modules"
    if not (shutil.which("npm") and (runtime / "typescript").exists()):
        pytest.skip("needs npm, and TypeScript beside the runtime")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    (tmp_path / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--offline", "--no-audit", "--install-links", exports[0])
    (tmp_path / "node_modules/onnxruntime-web").symlink_to(runtime / "onnxruntime-web")
    shutil.copyfile(Path(__file__).with_name("app.ts"), tmp_path / "app.ts")
    result = analyze(breathing(20, 20, wheeze_hz=400), RATE).to_json()
    # A literal must have each key of its type, and no other.
    (tmp_path / "keys.ts").write_text(
        f'import type {{ Result }} from "eupnea-bundle";\nexport const r: Result = {result};'
    )
    options = (
        "--strict",
        "--module",
        "nodenext",
        "--target",
        "es2022",
        "--types",
        "node",
        "--typeRoots",
        runtime / "@types",
    )
    run("node", runtime / "typescript/bin/tsc", *options, "--skipLibCheck", "app.ts", "keys.ts")
    breathing(20, 15).astype("<f4").tofile(tmp_path / "sound.f32")
    assert float(run("node", UNOPTIMISED, "app.js", "sound.f32")) == pytest.approx(20, abs=1)
