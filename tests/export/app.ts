import { readFileSync } from "node:fs";
import * as ort from "onnxruntime-web";
import { Analyzer, type Result } from "eupnea-bundle";

const read = (file: string) => readFileSync(new URL(import.meta.resolve(`eupnea-bundle/${file}`)));
const analyzer = await Analyzer.create(ort, JSON.parse(read("manifest.json").toString()), read);
const samples = new Float32Array(new Uint8Array(readFileSync(process.argv[2])).buffer); // at analyzer.sampleRate
const result: Result = await analyzer.analyze(samples); // see also Monitor
console.log(result.status === "ok" ? `${result.rate_bpm}` : result.warnings.join(" "));
await analyzer.release();
