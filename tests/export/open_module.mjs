// node open_module.mjs RUNTIME BUNDLE OTHER...: opens the graphs of each folder with BUNDLE's manifest, by bytes and by path.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const [runtime, ...folders] = process.argv.slice(2);
const ort = createRequire(resolve(runtime, "any.js"))("onnxruntime-web");
ort.env.wasm.numThreads = 1;
const { Analyzer } = await import(pathToFileURL(join(folders[0], "eupnea.js")));
const manifest = JSON.parse(readFileSync(join(folders[0], "manifest.json")));
for (const folder of folders) {
  for (const locate of [(file) => readFileSync(join(folder, file)), (file) => join(folder, file)]) {
    console.log(await Analyzer.create(ort, manifest, locate).then((opened) => opened.release().then(() => "opened"), (error) => error.name));
  }
}
