// Typings for eupnea.js. The manual describes each key of a result.

export type Status = "ok" | "uncertain" | "no_breathing" | "too_short";
export type PhaseName = "inhale" | "exhale";
export type SoundKind = "cough" | "speech" | "snore" | "cry";
export type AlertKind = "rate_low" | "rate_high" | "no_breath" | "wheeze" | "signal_lost";

export interface Span { start_s: number; end_s: number }

export interface Result {
  schema: 1;
  file: string | null;
  /** Trust `rate_bpm` only if this is "ok". */
  status: Status;
  error: null;
  duration_s: number;
  method: "blstm";
  rate_bpm: number | null;
  confidence: number | null;
  timeline: (Span & { rate_bpm: number | null; confidence: number | null })[];
  phases: (Span & { phase: PhaseName })[];
  inhale_s: number | null;
  exhale_s: number | null;
  ie_ratio: number | null;
  wheezes: (Span & { pitch_hz: number; score: number; phase: PhaseName | null })[];
  wheeze_fraction: number | null;
  alerts: (Span & { kind: AlertKind })[];
  warnings: string[];
  breaths: Span[] | null;
  variability: number | null;
  breathing_s: number | null;
  pauses: Span[] | null;
  sounds: (Span & { kind: SoundKind; score: number })[] | null;
  coughs_per_hour: number | null;
  snore_fraction: number | null;
  wheezing: boolean | null;
  crackles: (Span & { score: number; phase: PhaseName | null })[] | null;
  crackling: boolean | null;
}

export interface Update {
  /** Of the last window, with times from its start. */
  result: Result;
  phase: PhaseName | "pause" | null;
  wheeze: boolean;
  alerts: AlertKind[];
  sound: SoundKind | null;
  new_coughs: number;
  crackle: boolean;
}

/** Start from `manifest.rules.alarms`, which holds further keys. */
export interface AlarmRules { rate_low_bpm: number; rate_high_bpm: number; no_breath_s: number; wheeze_s: number; [key: string]: number }

/** The content of manifest.json. */
export interface Manifest { sample_rate: number; rules: { alarms: AlarmRules } }

/** onnxruntime-web, onnxruntime-node or onnxruntime-react-native. */
export interface Runtime { InferenceSession: { create(model: any): Promise<unknown> }; Tensor: unknown }

export class Analyzer {
  private constructor();
  static create(ort: Runtime, manifest: Manifest, locate?: (file: string) => string | Uint8Array | Promise<string | Uint8Array>): Promise<Analyzer>;
  readonly sampleRate: number;
  /** Mono samples at `sampleRate`. */
  analyze(samples: Float32Array, alarmRules?: AlarmRules): Promise<Result>;
}

export class Monitor {
  constructor(analyzer: Analyzer, alarmRules?: AlarmRules);
  /** `recent` is the last 45 s, or all that there is, and ends at `timeS`. Call it about twice a second. */
  update(recent: Float32Array, timeS: number): Promise<Update>;
}
