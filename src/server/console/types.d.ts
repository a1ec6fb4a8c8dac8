// What the console reads of the daemon's answers. /api/openapi.json describes all of them.

interface Failure {
  message: string;
  help?: string | null;
  place?: { file: string; line: number } | null;
}

interface Finding {
  code: string;
  message: string;
  spoils?: boolean;
}

/** A job's name and its arguments. */
interface JobJson {
  job: string;
  [key: string]: unknown;
}

interface Control {
  control: string;
  to?: string | number;
}

interface Angles {
  azimuth?: number;
  elevation?: number;
}

interface Ending<Result = unknown> {
  exit_status: number;
  text: string | null;
  result: Result | null;
  error: Failure | null;
}

interface Job<Result = unknown> {
  id: number;
  form: JobJson;
  state: string;
  ended: string | null;
  progress: { step: string; done: number; total: number; seconds_left: number | null } | null;
  warnings: Finding[];
  prompt: { number: number | null; text: string } | null;
  controls: Control[];
  moves?: { control: string; to: Angles }[];
  playing: { route: string; position: number; source: number; direction?: Angles } | null;
  pausable: boolean;
  resumable: boolean;
  ending: Ending<Result> | null;
}

interface Status {
  current: Job | null;
  queue: Job[];
  interrupted: Job[];
  problems: string[];
}

interface Readings {
  inputs: Record<number, number | undefined>;
  outputs: Record<number, number | undefined>;
  headphone_outputs?: Record<number, number | undefined>;
  table: number | null;
  head: { yaw: number; pitch: number; roll: number; place: number[] | null } | null;
}

interface Speaker {
  name: string;
  output: number;
  azimuth: number;
  elevation: number;
  distance: number;
  subwoofer: boolean;
  band: number[] | null;
}

interface Rig {
  file: string;
  name: string;
  host: string;
  sample_rate: number;
  speakers: Speaker[];
  headphones: number[];
  headphone_host?: string;
  microphones: number[];
  binaural: boolean;
  loopbacks: number[];
  turntable: { kind: string; zeroes_at_start: boolean } | null;
  tracker: string | null;
}

interface Listing {
  files: { path: string; bytes: number; modified: string | null }[];
  truncated: boolean;
}

interface Calibration {
  kind: string;
  purpose: string;
  date: string | null;
  stale: string | null;
  result: Calibrated | null;
  error: Failure | null;
}

/** The result of a calibration. Each kind of calibration has only some of these fields. */
interface Calibrated {
  loopbacks: { round_trip_ms: number }[];
  speakers: { gain_db: number }[];
  microphones: { input: number; gain_db: number; full_scale_db_spl: number }[];
  needed_seconds: number;
  wanted_snr_db: number;
  reachable_snr_db?: number;
  difference_db: number;
}

interface Estimate {
  pending: number[];
  speakers: number;
  seconds: number;
  disk_bytes: number;
  free_bytes: number | null;
}

interface Verdict {
  method: string;
  mean_ms: number;
  spread_ms: number;
  uncertainty_ms: number;
  tracker_ms: number | null;
  limit_ms: number;
  passed: boolean;
  includes: string;
  repeats: { latency_ms: number }[];
}

interface YawQuality {
  yaw: number;
  state: "pending" | "measured" | "doubtful" | "refused";
  snr_db: number[];
  finding: Finding | null;
}

interface QualityMap {
  positions: number[][];
  position: number[];
  speakers: string[];
  min_snr_db: number;
  good_snr_db: number;
  yaws: YawQuality[];
}

interface Responses {
  sample_rate: number;
  early_start: number;
  decay_step: number;
  hertz: number[];
  microphones: { name: string; early: number[]; decay_db: number[]; spectrum_db: number[] }[];
}

interface Invitation {
  link: string;
  code: string[];
}

interface ChoiceField {
  kind: "choice";
  label: string;
  options: string[];
  drawings: [number, number, number][][];
}

interface AngleField {
  kind: "angle";
  range: [number, number];
  step: number;
}

interface ScaleField {
  kind: "scale";
  label: string;
  range: [number, number];
  step: number;
  ends: [string, string];
}

type Field = ChoiceField | AngleField | ScaleField;

interface ListenerScreen {
  number: number;
  phase: "waiting" | "ready" | "trial" | "finished";
  instructions: string;
  question: string;
  done: number;
  total: number;
  training: boolean;
  intervals: string[];
  interval: number | null;
  sounds: string[];
  sound: number | null;
  fields: Field[];
  open: boolean;
}
